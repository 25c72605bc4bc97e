/**
 * A job's command leaves a key in its entity's table of `once` keys, in the command's own write. That key has no
 * time limit, since a job may rest for any time. A later job drops it once its own job can never come back.
 */
import type { Clock } from "../../../shared/clock.ts";
import type { OnceTable } from "../entity/once-table.ts";
import type { JobRecord, JobRecords } from "./records.ts";

/** A visit is refused this long after its process last saw the job running. */
export const VISIT_MS = 600_000;
/** So no visit comes this long after a job's end, even where clocks differ. */
const LATE_MS = 3_600_000;
/** How long the answers about jobs are remembered. */
const MEMORY_MS = 60_000;

export const FOR_EVER = Number.MAX_SAFE_INTEGER;
const PREFIX = "@job ";

export const receiptOf = ({ run, id }: Pick<JobRecord, "run" | "id">): string => `${PREFIX}${run} ${id}`;

/** The id of the job whose receipt this key of `once` is, if it is one. */
export const jobOfReceipt = (key: string): string | undefined =>
  key.startsWith(PREFIX) ? key.split(" ")[2] : undefined;

/** Whether nothing can make the job run again. */
export function isFinal({ status, progress }: JobRecord): boolean {
  return status === "cancelled" || (status === "done" && progress.failed === 0);
}

export class JobReceipts {
  readonly #records: JobRecords;
  readonly #clock: Clock;
  readonly #isNeeded = new Map<string, Promise<boolean>>();
  #clearedAt = 0;

  constructor(records: JobRecords, clock: Clock) {
    this.#records = records;
    this.#clock = clock;
  }

  /** The keys of the table that other jobs have left, and need no longer. */
  async needless({ table }: OnceTable, own: string): Promise<string[]> {
    const keys = [...table.rows]
      .filter(([key, { until }]) => until === FOR_EVER && key.startsWith(PREFIX) && key !== own)
      .map(([key]) => key);
    const needed = await Promise.all(keys.map((key) => this.#ask(key)));
    return keys.filter((_key, index) => !needed[index]);
  }

  #ask(key: string): Promise<boolean> {
    const now = this.#clock.now();
    if (Math.abs(now - this.#clearedAt) > MEMORY_MS) {
      this.#isNeeded.clear();
      this.#clearedAt = now;
    }
    let answer = this.#isNeeded.get(key);
    if (answer) return answer;
    const [, run, id] = key.split(" ");
    answer = this.#records.get(id ?? "").then(
      (job) => job !== undefined && job.run === run && !(isFinal(job) && job.endedAt! + LATE_MS < now),
      () => true,
    );
    this.#isNeeded.set(key, answer);
    return answer;
  }
}
