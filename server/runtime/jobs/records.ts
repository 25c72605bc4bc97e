/** A job as it is stored: one note, which only ever changes by a swap, so any process may act on it. */
import type { JobInfo, JobRange, JobStatus } from "../../../shared/define/jobs.ts";
import type { Key } from "../../../shared/define/refs.ts";
import { MetaroomError, quote } from "../../../shared/errors.ts";
import { randomId, sortableTime } from "../../../shared/ids.ts";
import { unpack, type Json } from "../../../shared/value.ts";
import { FORMAT, type Note, type Store } from "../../stores/store.ts";
import { serverLimits } from "../support/limits.ts";
import { eachNote } from "../support/notes.ts";
import type { Place } from "./lists.ts";

/** The kind of note. Its `player` names its status, so that the store finds the running ones. */
const JOB = "job";
const PAGE = 200;

/** What happens to each entity. Without a command it is only loaded, and stored if that changed it. */
export interface Task {
  readonly command?: string | undefined;
  readonly args?: Json | undefined;
  /** The entity's version in the rules that started the job. */
  readonly version: number;
  /** What the rules that load the entity must have, in the words of `Abilities`. */
  readonly features?: readonly string[] | undefined;
}

export interface Plan {
  readonly type: string;
  readonly task: Task;
  /** With neither of these, the job is for every entity of the type. The entity of `key` is created if need be. */
  readonly index?: JobRange | undefined;
  readonly key?: Key | undefined;
  readonly perSecond: number;
  readonly concurrency: number;
}

/**
 * Where the next entities come from.
 *
 * - `new` → `keys` once the entities of the type are counted.
 * - `new` → `list` once the range of an index is copied.
 * - `keys` or `list` → `list` at its end, for another round over those that are to be tried again.
 */
export type Source =
  | { readonly name: "new" }
  | { readonly name: "keys"; readonly after?: Key | undefined }
  | { readonly name: "list"; readonly place: Place };

export interface Progress extends Pick<
  JobInfo,
  "total" | "done" | "rejected" | "failed" | "skipped" | "retrying" | "problem"
> {
  /** Counts the changes of progress, so that work which two processes have done is counted once. */
  readonly step: number;
  /** There is none when the job has been to every entity. */
  readonly source?: Source | undefined;
  /** How often the entities of `source` have been tried, and the time before which they are not tried again. */
  readonly attempts: number;
  readonly retryAt?: number | undefined;
  /** The lists of those for the next round, and of those that were given up. */
  readonly later?: string | undefined;
  readonly failures?: string | undefined;
}

export interface JobRecord extends Plan {
  readonly id: string;
  /** Tells this job from one that had the same id before, and was pruned. */
  readonly run: string;
  readonly status: JobStatus;
  readonly startedAt: number;
  readonly endedAt?: number | undefined;
  readonly progress: Progress;
}

export const newJobId = (now: number): string => `${sortableTime(now)}-${randomId(1)}`;

export function newJob(id: string, plan: Plan, startedAt: number): JobRecord {
  const counts = { done: 0, rejected: 0, failed: 0, skipped: 0, retrying: 0 };
  const progress = { ...counts, step: 0, attempts: 0, source: { name: "new" } } as const;
  return { id, run: randomId(2), ...plan, status: "running", startedAt, progress };
}

export function infoOf(job: JobRecord): JobInfo {
  const { id, type, index, key, task, status, perSecond, concurrency, startedAt, endedAt } = job;
  const { total, done, rejected, failed, skipped, retrying, problem } = job.progress;
  const what = {
    id,
    type,
    command: task.command,
    args: unpack(task.args),
    index,
    key,
    status,
    perSecond,
    concurrency,
  };
  const info = { ...what, startedAt, endedAt, total, done, rejected, failed, skipped, retrying, problem };
  return Object.fromEntries(Object.entries(info).filter(([, value]) => value !== undefined)) as never;
}

export function noSuchJob(id: unknown): MetaroomError {
  const message = `There is no job ${quote(id)}. A job is kept for ${serverLimits.jobs.keptDays} days after its end.`;
  return new MetaroomError("NOT_FOUND", message);
}

/** A note's body, without the members that are `undefined`. */
export const toBody = (value: object): Json => JSON.parse(JSON.stringify(value)) as Json;

function toNote(job: JobRecord): Note {
  return { format: FORMAT, kind: JOB, id: job.id, player: `@${job.status}`, body: toBody(job) };
}

function fromNote({ format, id, body }: Note): JobRecord {
  if (format === FORMAT) return body as unknown as JobRecord;
  throw new MetaroomError("BAD_STORED_STATE", `Job ${quote(id)} has format ${format}. Upgrade Metaroom.`);
}

export class JobRecords {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async get(id: string): Promise<JobRecord | undefined> {
    const note = await this.#store.getNote(JOB, id);
    return note && fromNote(note);
  }

  /** False if there is a job with its id. */
  add(job: JobRecord): Promise<boolean> {
    return this.#store.swapNote({ read: undefined, next: toNote(job) });
  }

  /** Stores what `change` makes of the job. It is called again if another change came between. */
  async update(id: string, change: (job: JobRecord) => JobRecord): Promise<JobRecord> {
    for (;;) {
      const read = await this.#store.getNote(JOB, id);
      if (!read) throw noSuchJob(id);
      const job = fromNote(read);
      const next = change(job);
      if (next === job || (await this.#store.swapNote({ read, next: toNote(next) }))) return next;
    }
  }

  /** False if the job has changed since it was read. */
  remove(job: JobRecord): Promise<boolean> {
    return this.#store.swapNote({ read: toNote(job) });
  }

  /** Highest id first. Those that a later Metaroom has stored are left to it. */
  async *each(status: JobStatus | undefined, before?: string): AsyncGenerator<JobRecord> {
    for await (const note of eachNote(this.#store, JOB, {
      player: status && `@${status}`,
      before,
      limit: PAGE,
    }))
      if (note.format === FORMAT) yield fromNote(note);
  }
}
