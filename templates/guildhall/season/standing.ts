// A player's glory in the week's season.
import { schema } from "@colyseus/schema";
import { defineEntity, t } from "metaroom";
import { z } from "zod";
import { Config } from "../config.ts";
import { inbox } from "../inbox/inbox.ts";
import { DAY_MS } from "../player/heroes.ts";

/** Weeks begin on Monday, in UTC. Day 0 of the epoch was a Thursday. */
export const weekOf = (time: number): number => Math.floor((time / DAY_MS + 3) / 7);
export const endOfWeek = (week: number): number => (7 * (week + 1) - 3) * DAY_MS;

export const standing = defineEntity("standing", {
  key: "player",
  state: schema({ week: t.int32(), glory: t.int64() }, "Standing"),
  config: Config,
  rejections: ["NO_REWARD"],

  indexes: {
    // The entry of a past week stays as it was, so its rewards are right even if the player has scored since.
    glory: {
      by: ({ state }) => state.glory || undefined,
      order: "desc",
      access: "open",
      season: ({ state }) => state.week,
      keepSeasons: 12,
    },
  },

  commands: (command) => ({
    score: command({
      serverOnly: true,
      args: z.int().min(0),
      run({ state, now }, glory) {
        if (state.week !== weekOf(now)) Object.assign(state, { week: weekOf(now), glory: 0 });
        state.glory += glory;
      },
    }),

    /** rewards.server.ts runs this once for each player who was listed in the past week. */
    reward: command({
      serverOnly: true,
      args: z.object({ rank: z.int().min(1), value: z.int() }),
      run({ config, key, send, reject }, { rank, value }) {
        const { gold, gems } =
          config.season.rewards.find(({ upToRank }) => rank <= upToRank) ?? reject("NO_REWARD");
        const text = `You ended the week in place ${rank}, with ${value} glory.`;
        send(inbox.ref(key).bind.deliver({ subject: "Your season's reward", text, gold, gems }));
      },
    }),
  }),
});
