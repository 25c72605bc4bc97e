import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { connect } from "metaroom/client";
import { join, serve } from "../support/server.ts";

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
  state: schema({ rings: t.int32() }, "Bell"),
  access: "open",
  commands: (command) => ({ ring: command({ run: ({ state }) => ++state.rings }) }),
  queries: (query) => ({ rings: query({ run: ({ state }) => state.rings }) }),
});
const game = defineGame({ name: "post", profile, entities: [bell] });

describe("a page", () => {
  it("gets a working handle when it subscribes again while the last one is closing", async () => {
    const session = await join(game, await serve(game));
    const remote = session.entity(bell.ref("tower"));
    const first = await remote.subscribe();
    const ringing = first.commands.ring();
    const closing = first.close();
    const second = await remote.subscribe();
    await closing;
    assert.deepEqual([await ringing, await second.commands.ring()], [1, 2]);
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
