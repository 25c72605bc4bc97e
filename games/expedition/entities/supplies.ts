/** The half of the profile that an expedition calls. `profile.ts` adds the half that calls an expedition. */
import { schema, t } from "@colyseus/schema";
import { defineEntity } from "metaroom";
import { z } from "zod";
import { Config } from "../config.ts";
import { regenerate } from "../rules/energy.ts";

const Supplies = schema(
  {
    money: t.int32(),
    energy: t.int32(),
    energySince: t.float64(),
    /** Expeditions begun. The latest has this number. */
    runs: t.uint32(),
    exploring: t.boolean(),
    /** Empty until the player chooses one. */
    name: t.string(),
  },
  "Supplies",
);

export const supplies = defineEntity("profile", {
  state: Supplies,
  config: Config,
  rejections: ["TOO_POOR", "STILL_EXPLORING"],

  init({ state, config, now }) {
    state.money = config.startMoney;
    state.energy = config.energy.start;
    state.energySince = now;
  },

  commands: (command) => ({
    buyEnergy: command({
      args: z.object({ energy: z.int().min(1).max(100_000) }),
      run({ state, config, now, reject }, { energy }) {
        const cost = energy * config.energy.price;
        if (state.money < cost) reject("TOO_POOR", `That costs ${cost} money.`);
        Object.assign(state, regenerate(state, now, config.energy));
        state.money -= cost;
        state.energy += energy;
      },
    }),

    /** Pays for as many of `count` things as the energy allows, and returns how many. */
    spend: command({
      serverOnly: true,
      args: z.object({ count: z.int(), cost: z.int() }),
      run({ state, config, now }, { count, cost }) {
        Object.assign(state, regenerate(state, now, config.energy));
        const paid = count * cost <= state.energy ? count : Math.floor(state.energy / cost);
        state.energy -= paid * cost;
        return paid;
      },
    }),

    collect: command({
      serverOnly: true,
      args: z.object({ isLast: z.boolean() }),
      run({ state, config }, { isLast }) {
        state.money += config.treasureMoney;
        if (isLast) state.exploring = false;
      },
    }),
  }),

  queries: (query) => ({
    /** The energy as of now, and the wait for the next unit unless it is at the cap. */
    energy: query({
      run({ state, config, now }) {
        const { cap, regenerateMs } = config.energy;
        const { energy, energySince } = regenerate(state, now, config.energy);
        return { energy, nextInMs: energy < cap ? energySince + regenerateMs - now : undefined };
      },
    }),
  }),
});
