/** Commands and jobs at calendar times. `server/runtime/jobs/` runs them. */
import type { JobRequest } from "./jobs.ts";
import type { CommandValue } from "./refs.ts";

/** One of a backend's `schedules`. Each of its times is fired once in the whole cluster. */
export interface CronSchedule {
  /** Minute, hour, day of the month, month and day of the week, such as `"0 6 * * MON"`. */
  readonly cron: string;
  /** The zone whose clocks `cron` means, such as `"Europe/Berlin"` or `"UTC"`. */
  readonly timeZone: string;
  /** How many missed times are made up for, in their order. Earlier ones are skipped. From 1 to 100: 100. */
  readonly catchUp?: number | undefined;
  /**
   * Says what is to happen at the time `due`, in epoch milliseconds: a bound command, a job, or nothing.
   * It may be called again for the same time, so it must not do the work itself.
   */
  readonly run: (context: { readonly due: number }) => CommandValue | JobRequest | undefined;
}
