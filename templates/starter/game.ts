// The rules. They run at once in the player's browser, and again on the server, which has the last word.
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";

export const PICK_PRICE = 10;

const Miner = schema({ gold: t.int32().default(0), picks: t.int32().default(1) }, "Miner");

// Every player has one profile.
const profile = defineEntity("profile", {
  state: Miner,
  rejections: ["TOO_POOR"],
  commands: (command) => ({
    dig: command({
      run({ state, random }) {
        const found = state.picks * random.int(1, 3);
        state.gold += found;
        return found;
      },
    }),
    buyPicks: command({
      args: z.object({ count: z.int().min(1).max(100) }),
      run({ state, reject }, { count }) {
        const price = count * PICK_PRICE;
        if (state.gold < price) reject("TOO_POOR", `That costs ${price} gold.`);
        state.gold -= price;
        state.picks += count;
      },
    }),
  }),
});

export default defineGame({ name: "my-game", profile });
