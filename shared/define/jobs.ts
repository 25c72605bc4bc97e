/** Jobs: one command on each of many entities, exactly once. */
import type { Entity } from "./entity.ts";
import type { IndexName, IndexRange, IndexScope } from "./indexes.ts";
import type { Key } from "./refs.ts";

/** How fast a job goes, in the whole cluster. */
export interface JobPace {
  /** Entities in a second, at most: 500. */
  readonly perSecond?: number | undefined;
  /** Entities that it works on at the same time, at most: 16. */
  readonly concurrency?: number | undefined;
}

/** The names of the commands that the server can run. */
export type ServerCommandName<E extends Entity> = {
  [Name in keyof E["commands"]]: E["commands"][Name]["types"] extends { mode: "local" } ? never : Name;
}[keyof E["commands"]] &
  string;

/** A command's arguments, less those that the job's `pass` adds. */
type Without<Args, Pass extends string> = [Pass] extends [never] ? Args : Omit<Args, Pass>;
/** A job's option `args`, which is optional if the command requires nothing. */
type WithArgs<Args> = undefined extends Args
  ? { readonly args?: Args }
  : Record<never, never> extends Args
    ? { readonly args?: Args }
    : { readonly args: Args };

/** What a job over an index can tell its command of each entity. */
export type Standing = "rank" | "value";

/** The part of an index that a job goes over. It is read once, before the first command runs. */
export interface JobRange<Name extends string = string, Pass extends Standing = Standing>
  extends IndexScope, IndexRange {
  /** One of the entity's `indexes`. */
  readonly name: Name;
  /** Only this many entities from the start of the range. */
  readonly top?: number | undefined;
  /** Adds each entity's `rank`, its `value` or both to the command's arguments. */
  readonly pass?: readonly Pass[] | undefined;
}

/** What a job runs, and on which entities of its type: all, unless it has an `index`. */
export type JobOptions<
  E extends Entity,
  Name extends ServerCommandName<E>,
  Pass extends Standing = never,
> = JobPace & {
  readonly command: Name;
  readonly index?: JobRange<IndexName<E>, Pass> | undefined;
} & NoInfer<WithArgs<Without<E["commands"][Name]["types"]["input"], Pass>>>;

/** What `defineJob` gives. */
export interface JobRequest {
  /** The type that the job goes over. */
  readonly entity: Entity;
  /** What `defineJob` was given. */
  readonly options: object;
}

/** Describes a job for a schedule to start. It takes what `server.jobs.start` does, except for `id`. */
export function defineJob<E extends Entity, Name extends ServerCommandName<E>, Pass extends Standing = never>(
  entity: E,
  options: JobOptions<E, Name, Pass>,
): JobRequest {
  return { entity, options };
}

/** Names a job. */
export interface JobId {
  /** Starting a job with the same id again gives the first one. Without an id, each start is a new job. */
  readonly id?: string | undefined;
}

/** A `done` job has been to every entity, and may have failures. */
export type JobStatus = "running" | "paused" | "done" | "cancelled";

/** A job and its progress. Each entity is counted in one of the five counts. */
export interface JobInfo {
  /** The `id` that `start` was given, or one that Metaroom made. */
  readonly id: string;
  /** The name of the entity type that the job goes over. */
  readonly type: string;
  /** The name of the command that runs on each entity. A migration has none. */
  readonly command?: string;
  /** The arguments that each entity's command gets. */
  readonly args?: unknown;
  /** The part of an index that the job is limited to, if it is. */
  readonly index?: JobRange;
  /** The one entity of a schedule's command. */
  readonly key?: Key;
  /** A job that is `done` has been to every entity, and may still have failures. */
  readonly status: JobStatus;
  /** The most entities that it works on in a second. */
  readonly perSecond: number;
  /** The most entities that it works on at the same time. */
  readonly concurrency: number;
  /** When it was started, in epoch milliseconds. */
  readonly startedAt: number;
  /** When it was done or cancelled, in epoch milliseconds. */
  readonly endedAt?: number;
  /** How many entities the job expects, once it has counted them. */
  readonly total?: number;
  /** The command ran and is stored. */
  readonly done: number;
  /** The command called `reject`. */
  readonly rejected: number;
  /** The command could not run. `failures` lists these, and `retry` runs them again. */
  readonly failed: number;
  /** The entity was erased before its turn. */
  readonly skipped: number;
  /** The command met a failure that may pass, and the job will come back to the entity. */
  readonly retrying: number;
  /** Why a running job cannot go on for now. */
  readonly problem?: string;
}

/** An entity on which a job's command could not run. */
export interface JobFailure {
  /** The key of that entity, within the job's `type`. */
  readonly key: Key;
  /** The error's code, such as `COMMAND_FAILED` or `BAD_STORED_STATE`. */
  readonly code: string;
  /** The error's message, which names the cause. */
  readonly message: string;
}

/** Where a schedule stands. Times are in epoch milliseconds. */
export interface ScheduleInfo {
  /** Its key in the backend's `schedules`. */
  readonly name: string;
  /** The expression that gives its times, as declared. */
  readonly cron: string;
  /** The zone whose clocks `cron` means. */
  readonly timeZone: string;
  /** The latest time that it has fired for, and the id of the job that did the work. */
  readonly last?: { readonly due: number; readonly job?: string };
  /** The next time at which it will fire, if there is one. */
  readonly next?: number;
  /** The times that have come, and wait for their turn. */
  readonly waiting: readonly number[];
  /** The first and the last of the times that it most recently skipped, since there were more than `catchUp`. */
  readonly skipped?: { readonly from: number; readonly to: number };
  /** Why the first of `waiting` cannot fire. */
  readonly problem?: string;
}

/** Which page of a listing to give. */
export interface JobPageOptions {
  /** 50 unless given, and 1,000 at most. */
  readonly limit?: number | undefined;
  /** The `next` of the page before. */
  readonly after?: string | undefined;
}

/** A page of jobs or failures. The last page has no `next`. */
export interface JobPage<Row> {
  /** The jobs or failures on this page. */
  readonly rows: Row[];
  /** Present if more rows follow. Pass it as `after` to get them. */
  readonly next?: string;
}

/** The game's jobs, on whichever process runs them. An unknown id is `NOT_FOUND`, except in `get`. */
export interface Jobs {
  /** Runs a command once on each entity of a type or an index. Resolves when the job is stored, before it has run. */
  start<E extends Entity, Name extends ServerCommandName<E>, Pass extends Standing = never>(
    entity: E,
    options: JobOptions<E, Name, Pass> & JobId,
  ): Promise<JobInfo>;
  /** Starts a job that loads each entity of a type, and stores it if loading changed it. */
  migrate(entity: Entity, options?: JobPace & JobId): Promise<JobInfo>;
  /** A job with its progress, or `undefined` if there is none with this id. */
  get(id: string): Promise<JobInfo | undefined>;
  /** The jobs by id, highest first. The ids that Metaroom makes rise with time. */
  list(options?: JobPageOptions & { readonly status?: JobStatus | undefined }): Promise<JobPage<JobInfo>>;
  /** One page of the entities on which the job's command could not run. */
  failures(id: string, options?: JobPageOptions): Promise<JobPage<JobFailure>>;
  /** The job stops after the batch that it is working on. */
  pause(id: string): Promise<JobInfo>;
  /** Lets a paused job go on from where it stopped. */
  resume(id: string): Promise<JobInfo>;
  /** Ends the job for good, after the batch that it is working on. Nothing is undone. */
  cancel(id: string): Promise<JobInfo>;
  /** Runs a job that is done again, on its failures only. */
  retry(id: string): Promise<JobInfo>;
  /** Changes how fast the job goes, from its next batch on. */
  setPace(id: string, pace: JobPace): Promise<JobInfo>;
  /** The backend's schedules, by name. */
  schedules(): Promise<ScheduleInfo[]>;
}
