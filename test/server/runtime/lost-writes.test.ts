import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { connect } from "metaroom/client";
import { z } from "zod";
import { inProcessTransport } from "../../../local/transport.ts";
import { systemClock } from "../../../shared/clock.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { afterTest } from "../../support/cleanup.ts";
import { until } from "../../support/until.ts";
import { rigOf } from "./rig.ts";

const State = schema({ count: t.int32(), name: t.string() }, "Named");
const guild = defineEntity("guild", {
  state: State,
  onActivate: ({ services }) => services.activate(),
  commands: (command) => ({ touch: command({ run() {} }) }),
});
const profile = defineEntity("profile", {
  state: State,
  commands: (command) => ({
    count: command({ run: ({ state }) => ++state.count }),
    rename: command({ args: z.string(), run: ({ state }, name) => void (state.name = name) }),
    post: command({
      args: z.string(),
      run: ({ send }, name) => send(profile.ref("bob").bind("rename", name)),
    }),
    renameBob: command({
      mode: "server",
      args: z.string(),
      uses: () => ({ bob: profile.ref("bob") }),
      run: ({ others, state }, name) => (state.count++, others.bob.commands.rename(name)),
    }),
    buy: command({ mode: "server", run: ({ state, services }) => (state.count += services.worth()) }),
    buyAndRead: command({
      mode: "server",
      run: ({ services, read }) => services.worth() + read(guild.ref("g")).count,
    }),
  }),
});
const game = defineGame({ name: "lost", profile, entities: [guild] });

/** Real sessions on a store that refuses the name "taken", as an operator's unique index would. */
async function start(options = {}) {
  const memory = memoryStore();
  const rules = { refusesAll: false };
  const isRefused = (group) =>
    rules.refusesAll ||
    JSON.stringify(group.map(({ patch }) => patch?.set.filter(([path]) => path[0] === "state"))).includes(
      '"taken"',
    );
  const commit = (groups) =>
    Promise.all(
      groups.map(async (group) =>
        isRefused(group) ? new Error("duplicate key") : (await memory.commit([group]))[0],
      ),
    );
  const rig = rigOf(game, { store: { ...memory, commit }, clock: systemClock, ...options });
  afterTest(() => rig.runtime.stop());
  const join = async (playerId) => {
    const transport = inProcessTransport({
      runtime: () => rig.runtime,
      identify: () => playerId,
      encoding: "json",
    });
    const session = await connect(game, { transport, credentials: playerId, storage: false });
    session.on("error", () => {});
    afterTest(() => session.close());
    return session;
  };
  async function edit(key, count) {
    const document = await memory.load(profile.ref(key));
    const edited = { ...document, revision: document.revision + 1, state: { ...document.state, count } };
    await memory.restore([{ type: "profile", key, document: edited }]);
  }
  const stored = async (key) => (await memory.load(profile.ref(key))).state;
  return { ...rig, rules, edit, stored, ann: await join("ann"), bob: await join("bob") };
}
const outcomeOf = (call) => call.catch((error) => error.code);

describe("A write that the store refuses", () => {
  it("fails the one command that is to blame, with an incident, and stores those around it", async () => {
    const { ann, stored, runtime, store } = await start();
    const { count, rename } = ann.profile.commands;
    const outcomes = await Promise.all([count(), rename("taken"), count(), count()].map(outcomeOf));
    assert.deepEqual(outcomes, [1, "BAD_STORED_STATE", 2, 3]);
    assert.deepEqual([await stored("ann"), { ...ann.profile.state }], Array(2).fill({ count: 3, name: "" }));
    await runtime.incidents.settled();
    assert.match((await store.listNotes("incident"))[0].body.error.message, /duplicate key/);
  });

  it("fails a command across entities as a whole, and the other's player plays on", async () => {
    const { ann, bob, stored } = await start();
    assert.equal(await outcomeOf(ann.profile.commands.renameBob("taken")), "BAD_STORED_STATE");
    assert.deepEqual([await bob.profile.commands.count(), await stored("ann")], [1, { count: 0, name: "" }]);
  });

  it("tells server code that its command has not run", async () => {
    const { entity } = await start();
    const { count, rename } = entity(profile.ref("ann")).commands;
    assert.deepEqual(await Promise.all([rename("taken"), count()].map(outcomeOf)), ["BAD_STORED_STATE", 1]);
  });

  it("makes a dead letter of a message, and delivers the next", async () => {
    const { ann, bob, runtime } = await start();
    await ann.profile.commands.post("taken");
    const letter = await until(async () => (await runtime.deadLetters.list({}))[0]);
    await ann.profile.commands.post("free");
    await until(() => bob.profile.state.name === "free");
    assert.deepEqual([letter.args, letter.error.code], ["taken", "BAD_STORED_STATE"]);
  });

  it("ends the session, rather than trying for ever, if no write at all is taken", async () => {
    const { ann, rules, stored } = await start();
    rules.refusesAll = true;
    await assert.rejects(ann.profile.commands.count());
    assert.deepEqual([ann.status, (await stored("ann")).count], ["closed", 0]);
  });
});

describe("An operator's edit of a loaded entity", () => {
  it("is kept, and so is each of a client's commands", async () => {
    const { ann, edit, stored } = await start();
    await ann.profile.commands.count();
    await edit("ann", 100);
    assert.deepEqual([await ann.profile.commands.count(), await ann.profile.commands.count()], [101, 102]);
    assert.equal((await stored("ann")).count, 102);
  });

  it("is kept, and so is a command from server code", async () => {
    const { entity, edit } = await start();
    await edit("ann", 100);
    assert.equal(await entity(profile.ref("ann")).commands.count(), 101);
  });
});

describe("A service is called once", () => {
  it("though its command's write meets an edit", async () => {
    let calls = 0;
    const { ann, edit } = await start({ backend: { services: { worth: async () => (calls++, 5) } } });
    await edit("ann", 100);
    assert.deepEqual([await ann.profile.commands.buy(), calls], [105, 1]);
    assert.deepEqual([await ann.profile.commands.buy(), calls], [110, 2]);
  });

  it("though a read after it runs out of time", async () => {
    let calls = 0;
    const { runtime, connect, entity, advance } = rigOf(game, {
      backend: { services: { worth: async () => (calls++, 5), activate() {} } },
    });
    await entity(guild.ref("g")).commands.touch();
    const unlock = await runtime.directory.get("guild:g").jobs.lock();
    const first = await connect("ann");
    first.receive(["commands", 0, [[1, "buyAndRead", []]]]);
    await advance(5000);
    assert.equal(first.frames.at(-1).error.code, "UNAVAILABLE");
    unlock();
    assert.deepEqual([await (await connect("ann")).call("buyAndRead"), calls], [5, 1]);
  });
});
