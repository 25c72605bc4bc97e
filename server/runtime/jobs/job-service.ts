/** Starts, shows and steers jobs, and builds the parts that run them. */
import type { Backend } from "../../../shared/define/backend.ts";
import type { Entity } from "../../../shared/define/entity.ts";
import type { JobId, JobInfo, JobPace, Jobs, JobStatus } from "../../../shared/define/jobs.ts";
import { MetaroomError, quote } from "../../../shared/errors.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import type { Store } from "../../stores/store.ts";
import { currentNameOf } from "../entity/migrate-command.ts";
import type { Router } from "../hosting/router.ts";
import type { RangeParts } from "./index-range.ts";
import { JobLists, type Place } from "./lists.ts";
import {
  checkId,
  invalid,
  isJobId,
  optionsOf,
  PACE,
  paceOf,
  planCommand,
  planRefresh,
  wholeNumber,
} from "./plan.ts";
import { JobPruner } from "./pruner.ts";
import { JobReceipts } from "./receipts.ts";
import { infoOf, JobRecords, newJob, newJobId, noSuchJob, type JobRecord, type Plan } from "./records.ts";
import { Scheduler } from "./scheduler.ts";
import { Visitor, type Visit, type VisitorParts } from "./visit.ts";
import { JobWorker } from "./worker.ts";

export interface JobParts extends Omit<VisitorParts, "receipts"> {
  readonly store: Store;
  readonly cluster: Cluster;
  readonly router: Router;
  readonly indexes: RangeParts["indexes"];
  readonly schedules: Backend["schedules"];
}

const STATUSES: readonly unknown[] = ["running", "paused", "done", "cancelled"] satisfies JobStatus[];
const PAGE = { usual: 50, most: 1000 };

function cannot(verb: string, { id, status }: JobRecord): never {
  throw new MetaroomError("CONFLICT", `Job ${quote(id)} is ${status}, so it cannot be ${verb}.`);
}

function pageOf({ limit = PAGE.usual, after }: Record<string, unknown>): { limit: number; after?: string } {
  if (after !== undefined && !isJobId(after)) invalid('"after" must be the "next" of an earlier page.');
  return { limit: wholeNumber("limit", limit, PAGE.most), after };
}

export class JobService {
  readonly #parts: JobParts;
  readonly #records: JobRecords;
  readonly #lists: JobLists;
  readonly #worker: JobWorker;
  readonly #pruner: JobPruner;
  readonly #scheduler: Scheduler;

  constructor(parts: JobParts) {
    const { store, router, clock } = (this.#parts = parts);
    const records = (this.#records = new JobRecords(store));
    const lists = (this.#lists = new JobLists(store));
    const visitor = new Visitor({ ...parts, receipts: new JobReceipts(records, clock) });
    // A job has its own back-off, in which it goes on with other entities.
    const visit = router.define("visit", (visit: Visit) => visitor.visit(visit), { retryMs: [] });
    this.#pruner = new JobPruner({ ...parts, records, lists });
    this.#worker = new JobWorker({ ...parts, records, lists, visit, ended: () => this.#ended() });
    this.#scheduler = new Scheduler({ ...parts, records, started: (id) => this.#worker.look(id) });
  }

  /** What server code gets as `server.jobs`. */
  readonly api: Jobs = {
    start: async (entity, options) => this.#add(planCommand(this.#parts.game, entity, options), options.id),
    migrate: (entity, options) => this.refresh(entity, options),
    get: async (id) => {
      const job = isJobId(id) ? await this.#records.get(id) : undefined;
      return job && infoOf(job);
    },
    list: (options = {}) => this.#list(options),
    failures: (id, options = {}) => this.#failures(id, options),
    pause: (id) => this.#setStatus(id, "paused", "paused"),
    resume: (id) => this.#setStatus(id, "running", "resumed"),
    cancel: (id) => this.#setStatus(id, "cancelled", "cancelled"),
    retry: (id) => this.#retry(id),
    setPace: async (id, pace) => {
      const options = optionsOf(pace, PACE);
      return this.#change(id, (job) => ({ ...job, ...paceOf(options, job) }));
    },
    schedules: () => this.#scheduler.list(),
  };

  /** Begins to run jobs and schedules. `polls` is false where no other process can start one. */
  start({ polls = true } = {}): void {
    this.#worker.start(polls);
    this.#scheduler.start(polls);
    this.#pruner.arm();
  }

  async stop(): Promise<void> {
    this.#pruner.stop();
    await Promise.all([this.#worker.stop(), this.#scheduler.stop()]);
  }

  /**
   * Starts a job that loads each entity and stores it if that changed it, or gives the job that has this id. Only
   * rules that have all `features`, as `Abilities` names them, do the loading.
   */
  async refresh(
    entity: Entity,
    options: JobPace & JobId = {},
    features?: readonly string[],
  ): Promise<JobInfo> {
    return this.#add(planRefresh(this.#parts.game, entity, options, features), options.id);
  }

  /** Stores a job for the plan, or gives the one that has this id. */
  async #add(plan: Plan, given: unknown): Promise<JobInfo> {
    const { game, clock } = this.#parts;
    const id = given === undefined ? newJobId(clock.now()) : checkId(given);
    const fresh = newJob(id, plan, clock.now());
    let job: JobRecord | undefined;
    while (!job)
      job = (await this.#records.get(id)) ?? ((await this.#records.add(fresh)) ? fresh : undefined);
    const { command, version } = job.task;
    const name = command && currentNameOf(game.entities.get(plan.type)!, command, version);
    // Rules that are older than the job's cannot know what its command is called.
    if (job.type !== plan.type || (name !== plan.task.command && version <= plan.task.version)) {
      const what = command === undefined ? "migrates" : `runs "${command}" on`;
      throw new MetaroomError(
        "CONFLICT",
        `Job ${quote(id)} ${what} "${job.type}". Give each job its own id.`,
      );
    }
    this.#worker.look(id);
    return infoOf(job);
  }

  #ended(): void {
    this.#pruner.arm();
    this.#scheduler.look();
  }

  async #change(id: unknown, change: (job: JobRecord) => JobRecord): Promise<JobInfo> {
    if (!isJobId(id)) throw noSuchJob(id);
    const job = await this.#records.update(id, change);
    this.#worker.look(id);
    if (job.endedAt !== undefined) this.#ended();
    return infoOf(job);
  }

  #setStatus(id: string, status: JobStatus, verb: string): Promise<JobInfo> {
    const endedAt = status === "cancelled" ? this.#parts.clock.now() : undefined;
    return this.#change(id, (job) => {
      if (job.status === status) return job;
      return job.endedAt === undefined ? { ...job, status, endedAt } : cannot(verb, job);
    });
  }

  #retry(id: string): Promise<JobInfo> {
    return this.#change(id, (job) => {
      if (job.status !== "done") cannot("retried", job);
      const { failures, step, ...counts } = job.progress;
      if (failures === undefined) return job;
      const source = { name: "list", place: [failures, 0] } as const;
      const progress = { ...counts, source, step: step + 1, failed: 0, attempts: 0 };
      return { ...job, status: "running", endedAt: undefined, progress };
    });
  }

  async #list(given: unknown): ReturnType<Jobs["list"]> {
    const { status, ...options } = optionsOf(given, ["status", "limit", "after"]);
    const { limit, after } = pageOf(options);
    if (status !== undefined && !STATUSES.includes(status))
      invalid(`"status" must be one of ${STATUSES.join(", ")}, not ${quote(status)}.`);
    const rows: JobInfo[] = [];
    for await (const job of this.#records.each(status as JobStatus | undefined, after)) {
      if (rows.length === limit) return { rows, next: rows.at(-1)!.id };
      rows.push(infoOf(job));
    }
    return { rows };
  }

  async #failures(id: unknown, given: unknown): ReturnType<Jobs["failures"]> {
    const { limit, after } = pageOf(optionsOf(given, ["limit", "after"]));
    const job = isJobId(id) && (await this.#records.get(id));
    if (!job) throw noSuchJob(id);
    if (job.progress.failures === undefined) return { rows: [] };
    const [, link, offset] = /^(\w+)\.(\d{1,6})$/.exec(after ?? `${job.progress.failures}.0`) ?? [];
    if (!link) invalid('"after" must be the "next" of an earlier page.');
    const { targets, next } = await this.#lists.read(job.run, [link, Number(offset)] as Place, limit);
    return {
      rows: targets.map(({ key, error }) => ({ key, ...error! })),
      ...(next && { next: next.join(".") }),
    };
  }
}
