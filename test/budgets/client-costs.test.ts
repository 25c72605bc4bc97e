/** Counts the handler runs of a client with a long queue, and checks what the page sees meanwhile. */
import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { createWorld } from "metaroom/testing";
import { z } from "zod";
import { afterTest } from "../support/cleanup.ts";

let runs = 0;
const fund = defineEntity("fund", {
  state: schema({ gold: t.int32() }, "Fund"),
  key: "integer",
  access: "open",
  commands: (command) => ({ add: command({ run: ({ state }) => void state.gold++ }) }),
});
const profile = defineEntity("profile", {
  state: schema({ steps: t.int32(), at: t.float64(), loot: t.int32() }, "Profile"),
  commands: (command) => ({
    step: command({ run: ({ state, now }) => void (runs++, state.steps++, (state.at = now)) }),
    give: command({
      mode: "crossOptimistic",
      uses: () => ({ fund: fund.ref(1) }),
      run: ({ state, now, others }) => void (runs++, (state.at = now), others.fund.commands.add()),
    }),
    loot: command({
      mode: "server",
      run: ({ state, serverRandom }) => (state.loot += serverRandom.int(1, 9)),
    }),
    spend: command({
      args: z.int(),
      run: ({ state, reject }, loot) => void (state.loot === loot || reject("POOR")),
    }),
    wait: command({ mode: "server", run: ({ services }) => services.gate() }),
  }),
});
const game = defineGame({ name: "queues", profile, entities: [fund] });

async function start(options = {}) {
  const world = await createWorld(game, options);
  afterTest(() => world.close());
  const session = await world.join("ann");
  const errors = [];
  session.on("error", (error) => errors.push(error));
  return { world, session, errors, commands: session.profile.commands };
}

describe("A long queue of commands", () => {
  for (const size of [100, 1000]) {
    it(`of ${size} in all modes is run a few times each, and no call settles before the state shows it`, async () => {
      const { world, session, errors, commands } = await start();
      const shared = await session.entity(fund.ref(1)).subscribe();
      session.network.offline = true;
      const settled = [];
      const calls = Array.from({ length: size }, (_, at) => {
        const name = ["loot", "step", "give", "spend"][at % 4];
        return commands[name](...(name === "spend" ? [0] : [])).then(
          (loot) => (assert.ok(name !== "loot" || session.profile.state.loot >= loot), settled.push(at)),
          ({ code }) => (assert.deepEqual([name, code], ["spend", "POOR"]), settled.push(at)),
        );
      });
      const seen = new Set();
      shared.watch("gold", (gold) => seen.add(gold));
      session.profile.watch("steps", (steps) => seen.add(steps));
      await world.advance(10_000);
      runs = 0;
      session.network.offline = false;
      await world.settle();
      await Promise.all(calls);
      assert.ok(runs <= size * 8, `${runs} runs`);
      assert.deepEqual(settled, [...calls.keys()]);
      // Neither count ever fell back or ran ahead.
      assert.deepEqual([[...seen], errors, shared.state.gold], [[], [], size / 4]);
      assert.deepEqual({ ...session.profile.state }, { ...(await world.entity(profile.ref("ann")).read()) });
    });
  }

  /** A command whose answer has come, and behind it one that waits for a service and 200 more. */
  async function stuck() {
    let open;
    const gate = new Promise((resolve) => (open = resolve));
    const rig = await start({ services: { gate: () => gate } });
    afterTest(() => open(1));
    const other = await rig.session.entity(fund.ref(2)).subscribe();
    const first = { loot: undefined };
    void rig.commands.loot().then((loot) => (first.loot = loot));
    for (const call of [rig.commands.wait(), ...Array.from({ length: 200 }, () => rig.commands.step())])
      call.catch(() => {});
    await rig.world.advance(0);
    assert.deepEqual([rig.session.pending, first.loot], [201, undefined]);
    return { ...rig, other, first };
  }

  it("that is stuck shows the answers that it has after a moment", async () => {
    const { world, session, first } = await stuck();
    await world.advance(50);
    assert.ok(first.loot > 0);
    assert.deepEqual([session.profile.state.loot, session.profile.state.steps], [first.loot, 200]);
  });

  it("settles the answers that it has when the session ends", async () => {
    const { session, first } = await stuck();
    session.network.offline = true;
    await session.close();
    assert.ok(first.loot > 0);
  });

  it("holds up no other entity, and is not run again for it", async () => {
    const { world, other } = await stuck();
    runs = 0;
    await world.entity(fund.ref(2)).commands.add();
    await other.commands.add();
    assert.deepEqual([other.state.gold, runs], [2, 0]);
  });
});
