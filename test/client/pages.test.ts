import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { connect } from "metaroom/client";
import { patientClock } from "../support/clocks.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";

const Letter = schema({ read: t.boolean() }, "Letter");
const profile = defineEntity("profile", {
  state: schema({ gold: t.int32(), letters: t.array(Letter) }, "Reader"),
  commands: (command) => ({
    post: command({ run: ({ state }) => state.letters.push({ read: false }) }),
    read: command({ run: ({ state }) => (state.letters[0].read = true) }),
    grant: command({ serverOnly: true, run: ({ state }) => ++state.gold }),
  }),
});
const bell = defineEntity("bell", {
  state: schema({ rings: t.int32(), visitors: t.int32() }, "Bell"),
  access: "open",
  onJoin: ({ state }) => void state.visitors++,
  onLeave: ({ state }) => void state.visitors--,
  commands: (command) => ({ ring: command({ run: ({ state, emit }) => (emit("rung"), ++state.rings) }) }),
  queries: (query) => ({ rings: query({ run: ({ state }) => state.rings }) }),
});
const game = defineGame({ name: "post", profile, entities: [bell] });

describe("a page", () => {
  it("gets a working handle when it subscribes again while the last one is closing", async () => {
    const session = await join(game, await serve(game), { clock: patientClock() });
    const remote = session.entity(bell.ref("tower"));
    const first = await remote.subscribe();
    const ringing = first.commands.ring();
    const closing = first.close();
    const second = await remote.subscribe();
    await closing;
    assert.deepEqual([await ringing, await second.commands.ring()], [1, 2]);
  });

  it("has a handle for each subscribe(), whose listeners end with it, and unsubscribes with the last", async () => {
    const server = await serve(game);
    const remote = (await join(game, server)).entity(bell.ref("tower"));
    const [first, second] = await Promise.all([remote.subscribe(), remote.subscribe()]);
    const visitors = async () => (await server.entity(bell.ref("tower")).read()).visitors;
    await until(() => second.state.visitors === 1);
    const heard = [];
    const listenerOfBoth = () => heard.push("both");
    for (const [name, handle] of Object.entries({ first, second })) {
      handle.watch("rings", () => heard.push(`${name} watch`));
      handle.onChange(() => heard.push(`${name} change`));
      handle.on("rung", () => heard.push(`${name} event`));
      handle.on("rung", listenerOfBoth);
    }

    // The second call must not count for the other handle.
    await Promise.all([first.close(), first.close()]);
    assert.deepEqual([await second.commands.ring(), await visitors()], [1, 1]);
    assert.deepEqual(heard, ["second watch", "second change", "second event", "both"]);

    await second.close();
    await assert.rejects(second.commands.ring(), { code: "CLOSED" });
    await until(async () => (await visitors()) === 0);
  });

  it("is repaired after it has removed a part of the state that a pending command changed", async () => {
    const server = await serve(game);
    const session = await join(game, server);
    const { state, commands } = session.profile;
    await commands.post();
    session.profile.onChange(() => {});
    session.network.offline = true;
    const reading = commands.read();
    state.letters.shift();
    await server.entity(profile.ref(session.playerId)).commands.grant();
    session.network.offline = false;
    await reading;
    assert.deepEqual(state, { gold: 1, letters: [{ read: true }] });
  });

  it("has no query that goes on trying after the session is closed", async () => {
    const session = await join(game, await serve(game), { timeoutMs: 20_000 });
    session.network.offline = true;
    const refused = assert.rejects(session.entity(bell.ref("tower")).queries.rings(), { code: "CLOSED" });
    await session.close();
    await refused;
  });

  it("is told when its credentials function never answers", async () => {
    const { url } = await serve(game);
    await assert.rejects(connect(game, { url, credentials: () => new Promise(() => {}), timeoutMs: 50 }), {
      code: "UNAVAILABLE",
      message: /"credentials" function/,
    });
  });
});
