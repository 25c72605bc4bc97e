import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { startLocal } from "metaroom/local";
import { isReactive, ref } from "vue";
import { z } from "zod";
import { afterTest } from "../support/cleanup.ts";
import { patientClock } from "../support/clocks.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";

const Item = schema({ count: t.int32() }, "Item");
const profile = defineEntity("profile", {
  state: schema({ gold: t.int32(), bag: t.map(Item), tags: t.array("string") }, "Owner"),
  commands: (command) => ({
    add: command({
      args: z.object({ name: z.string(), tags: z.array(z.string()) }),
      run({ state }, { name, tags }) {
        state.bag.set(name, { count: 1 });
        state.tags.push(...tags);
        return ++state.gold;
      },
    }),
    refuse: command({ run: ({ reject }) => reject("NO") }),
  }),
  queries: (query) => ({ gold: query({ run: ({ state }) => state.gold }) }),
});
const wall = defineEntity("wall", {
  state: schema({ lines: t.int32() }, "Wall"),
  access: "open",
  commands: (command) => ({ write: command({ run: ({ state }) => ++state.lines }) }),
  queries: (query) => ({ lines: query({ run: ({ state }) => state.lines }) }),
});
const game = defineGame({ name: "vue", profile, entities: [wall] });

/** The value as a component gets it: behind a deep proxy. */
const held = (value) => ref(value).value;

/** Reads every member at every depth, as Vue's deep watchers and its developer tools do. */
function readAll(value, seen = new Set()) {
  if (typeof value !== "object" || value === null || seen.has(value)) return;
  seen.add(value);
  for (let owner = value; owner && owner !== Object.prototype; owner = Object.getPrototypeOf(owner))
    for (const name of Object.getOwnPropertyNames(owner)) readAll(value[name], seen);
}

async function play(session) {
  assert.ok(isReactive(session));
  const { state, commands, queries } = session.profile;
  const seen = [];
  session.profile.watch("gold", (gold) => seen.push(gold));
  await held({ call: commands.add(held({ name: "sword", tags: ["new"] })) }).call;
  await commands.add({ name: "axe", tags: state.tags });
  assert.deepEqual([seen, queries.gold(), [...state.bag.keys()]], [[1, 2], 2, ["axe", "sword"]]);
  assert.deepEqual(JSON.parse(JSON.stringify(state)), {
    gold: 2,
    bag: { axe: { count: 1 }, sword: { count: 1 } },
    tags: ["new", "new"],
  });
  assert.equal(held(await commands.refuse().catch((error) => error)).code, "NO");

  const remote = held(session.entity(held(wall.ref("square"))));
  const square = held(await remote.subscribe());
  session.network.latency = 10;
  session.network.offline = true;
  const written = square.commands.write();
  assert.deepEqual([session.status, session.pending, session.network.offline], ["offline", 1, true]);
  session.network.offline = false;
  assert.equal(await written, 1);
  for (const each of [session, remote, square]) readAll(each);
  await square.close();
  assert.equal(await remote.queries.lines(), 1);
  await session.close();
  await until(() => session.status === "closed");
}

describe("Inside a Vue ref", () => {
  it("a session works, with its handles, its network and the game itself", async () => {
    await play(held(await join(held(game), await serve(game), { clock: patientClock() })));
  });

  it("the local engine works", async () => {
    const engine = held(await startLocal(game));
    afterTest(() => engine.close());
    await play(held(await engine.connect()));
    readAll(engine);
    assert.equal(await held(engine.entity(wall.ref("square"))).commands.write(), 2);
  });
});
