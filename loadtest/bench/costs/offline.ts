/** Commands that were played offline are delivered. The server dates them anew, so no prediction comes true. */
import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { createWorld } from "../../../local/testing/world.ts";
import { defineEntity, defineGame } from "../../../shared/index.ts";
import type { Scenario } from "./scenario.ts";

/** Each command is stored in a transaction of its own, and so answered in an update of its own. */
export const offlineCommands: Scenario = async (size, { measure }) => {
  let runs = 0;
  const fund = defineEntity("fund", {
    state: schema({ gold: t.int32() }, "Fund"),
    key: "single",
    access: "open",
    commands: (command) => ({ add: command({ run: ({ state }) => void state.gold++ }) }),
  });
  const profile = defineEntity("profile", {
    state: schema({ gifts: t.int32(), gaveAt: t.float64() }, "Profile"),
    commands: (command) => ({
      give: command({
        mode: "crossOptimistic",
        uses: () => ({ fund: fund.ref() }),
        run({ state, now, others }) {
          runs++;
          state.gifts++;
          state.gaveAt = now;
          others.fund.commands.add();
        },
      }),
    }),
  });
  const world = await createWorld(defineGame({ name: "gifts", profile, entities: [fund] }));
  const session = await world.join();
  const shared = await session.entity(fund.ref()).subscribe();
  session.network.offline = true;
  const calls = Array.from({ length: size }, () => session.profile.commands.give());
  await world.advance(10_000);
  runs = 0;
  await measure(async () => {
    session.network.offline = false;
    await world.settle();
    await Promise.all(calls);
  });
  assert.deepEqual([session.profile.state.gifts, shared.state.gold], [size, size]);
  await world.close();
  // The server has run each command once.
  return { clientRuns: runs - size };
};
