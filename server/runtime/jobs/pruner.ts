import type { Clock } from "../../../shared/clock.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import type { JobLists } from "./lists.ts";
import { isFinal } from "./receipts.ts";
import type { JobRecords } from "./records.ts";

export interface PrunerParts {
  readonly records: JobRecords;
  readonly lists: JobLists;
  readonly clock: Clock;
  readonly log: Log;
}

const DAY_MS = 86_400_000;
const SWEEP_MS = 3_600_000;

/** Deletes the jobs that ended long ago. It sets no timer while there are none that have ended. */
export class JobPruner {
  readonly #parts: PrunerParts;
  #cancel: (() => void) | undefined;
  #isStopped = false;

  constructor(parts: PrunerParts) {
    this.#parts = parts;
  }

  /** There may be a job that has ended. */
  arm(delay = SWEEP_MS): void {
    if (this.#isStopped) return;
    this.#cancel ??= this.#parts.clock.after(delay, () => {
      this.#cancel = undefined;
      this.#sweep().then(
        (nextAt) =>
          nextAt < Infinity &&
          this.arm(Math.max(SWEEP_MS, Math.min(nextAt - this.#parts.clock.now(), DAY_MS))),
        (err: unknown) => {
          this.#parts.log.warn({ err }, "Old jobs could not be deleted");
          this.arm();
        },
      );
    });
  }

  stop(): void {
    this.#isStopped = true;
    this.#cancel?.();
  }

  /** Gives the time at which the next job has had its time. */
  async #sweep(): Promise<number> {
    const { records, lists, clock } = this.#parts;
    let nextAt = Infinity;
    for (const status of ["done", "cancelled"] as const) {
      for await (const job of records.each(status)) {
        const { keptDays } =
          job.key !== undefined && isFinal(job) ? serverLimits.schedules : serverLimits.jobs;
        const at = job.endedAt! + keptDays * DAY_MS;
        if (at > clock.now()) nextAt = Math.min(nextAt, at);
        else if (!this.#isStopped && (await records.remove(job))) await lists.removeAll(job.run);
      }
    }
    return nextAt;
  }
}
