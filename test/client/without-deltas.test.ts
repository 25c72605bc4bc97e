import assert from "node:assert/strict";
import { mock } from "node:test";
import { schema, t } from "@colyseus/schema";
import fc from "fast-check";
import { defineEntity, defineGame } from "metaroom";
import { createWorld } from "metaroom/testing";
import { z } from "zod";
import { FORESEEN_IN_A_ROW } from "../../server/runtime/sync/mirror-turns.ts";
import { Subscriber } from "../../server/runtime/sync/subscriber.ts";
import { plain } from "../fixtures/edits.ts";
import { afterTest } from "../support/cleanup.ts";

const profile = defineEntity("profile", {
  state: schema({ gold: t.int32(), finds: t.map("int32") }, "Digger"),
  config: z.object({ wage: z.int().default(1) }),
  commands: (command) => ({
    dig: command({
      run({ state, random, config }) {
        const spot = `spot${random.int(1, 5)}`;
        if (!state.finds.delete(spot)) state.finds.set(spot, state.gold);
        state.gold += config.wage;
      },
    }),
    refuse: command({ run: ({ reject }) => reject("NO") }),
    draw: command({
      mode: "serverPatch",
      run: ({ state, serverRandom }) => void (state.gold += serverRandom.int(1, 9)),
    }),
    fill: command({
      run({ state }) {
        for (let at = 0; at < 300; at++) state.finds.set(`find${at}`, at);
      },
    }),
    grant: command({ serverOnly: true, run: ({ state }) => void (state.gold += 100) }),
  }),
});
const game = defineGame({ name: "diggers", profile });

/** A world, and a function that gives the kinds of the updates that the server has sent since its last call. */
async function watchedWorld() {
  const send = mock.method(Subscriber.prototype, "send");
  const world = await createWorld(game);
  const close = async () => (await world.close(), send.mock.restore());
  afterTest(close);
  function takeKinds() {
    const updates = send.mock.calls.map(({ arguments: [frame] }) => frame).filter(Array.isArray);
    send.mock.resetCalls();
    return updates.map(([, , , , patches, , detail]) =>
      detail?.welcome ? "welcome" : detail?.snapshot ? "snapshot" : patches ? "delta" : "none",
    );
  }
  return { world, takeKinds, close, server: world.entity(profile.ref("ann")) };
}

describe("a lone client whose predictions are right", () => {
  it("gets no deltas, a snapshot when the server changes its state, and deltas for a while after that", async () => {
    const { world, takeKinds, server } = await watchedWorld();
    const { commands, state } = (await world.join("ann")).profile;
    await commands.dig();
    await assert.rejects(commands.refuse());
    assert.deepEqual(takeKinds(), ["welcome", "none", "none"]);

    await server.commands.grant();
    await commands.draw();
    assert.deepEqual(takeKinds(), ["snapshot", "delta"]);
    for (let at = 0; at <= FORESEEN_IN_A_ROW; at++) await commands.dig();
    assert.deepEqual(takeKinds(), [...Array(FORESEEN_IN_A_ROW).fill("delta"), "none"]);
    assert.deepEqual(plain(state), plain(await server.read()));
  });

  it("gets deltas while a second tab is open, and always for a large state", async () => {
    const { world, takeKinds } = await watchedWorld();
    const { commands } = (await world.join("ann")).profile;
    const second = await world.join("ann");
    await commands.fill();
    await world.settle();
    assert.deepEqual(takeKinds(), ["welcome", "snapshot", "welcome", "delta", "delta"]);
    await second.close();
    for (let at = 0; at <= FORESEEN_IN_A_ROW; at++) await commands.dig();
    assert.deepEqual(new Set(takeKinds()), new Set(["delta"]));
  });

  it("is mended by a snapshot after the page has written to the state", async () => {
    const { world, server } = await watchedWorld();
    const { commands, state } = (await world.join("ann")).profile;
    await commands.dig();
    state.gold = 1000;
    await assert.rejects(commands.dig(), { code: "DESYNC" });
    assert.deepEqual(plain(state), plain(await server.read()));
  });

  it("agrees with the server after any mix of commands, with no need to join again", async () => {
    const step = fc.constantFrom(..."dig dig dig run refuse draw grant wait config tab".split(" "));
    async function play(steps) {
      const { world, takeKinds, server, close } = await watchedWorld();
      const ann = await world.join("ann");
      ann.network.latency = 100;
      const errors = [];
      ann.on("error", ({ code }) => code === "NO" || errors.push(code));
      let [joins, wage] = [1, 1];
      for (const name of steps) {
        if (name === "run") for (let at = 0; at <= FORESEEN_IN_A_ROW; at++) void ann.profile.commands.dig();
        else if (name === "grant") await server.commands.grant();
        else if (name === "wait") await world.advance(60);
        else if (name === "config") await world.setConfig({ wage: ++wage });
        else if (name === "tab") await world.join("ann").then((tab) => (joins++, tab.close()));
        else void ann.profile.commands[name]();
      }
      await world.settle();
      assert.deepEqual(plain(ann.profile.state), plain(await server.read()));
      assert.deepEqual([errors, takeKinds().filter((kind) => kind === "welcome").length], [[], joins]);
      await close();
    }
    await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 30 }), play), {
      seed: 1,
      numRuns: Number(process.env.RUNS ?? 30),
    });
  });
});
