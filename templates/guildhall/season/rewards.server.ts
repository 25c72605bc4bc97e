import { defineJob, type CronSchedule } from "metaroom";
import { standing, weekOf } from "./standing.ts";

/** Fires once in the whole cluster, and is made up for if no server ran at that time. */
export const seasonRewards: CronSchedule = {
  cron: "1 0 * * MON",
  timeZone: "UTC",
  run: ({ due }) =>
    defineJob(standing, {
      command: "reward",
      // A million is the most that one job over an index takes.
      index: { name: "glory", season: weekOf(due) - 1, top: 1_000_000, pass: ["rank", "value"] },
    }),
};
