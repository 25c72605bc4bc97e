/**
 * Takes the steps of the running jobs that this process owns. A job has an owner as an entity has, and that too is
 * only a hint: if two processes take the same step, receipts keep the commands single, and one step is counted.
 */
import { isMetaroomError } from "../../../shared/errors.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import { delayAfter, waitOf } from "../delivery/back-off.ts";
import type { Log } from "../support/log.ts";
import { Alarm } from "./alarm.ts";
import { isFinal } from "./receipts.ts";
import { infoOf, type JobRecord, type JobRecords, type Progress } from "./records.ts";
import { takeStep, type StepParts } from "./steps.ts";

export interface WorkerParts extends Omit<StepParts, "isStopping"> {
  readonly records: JobRecords;
  readonly cluster: Pick<Cluster, "processId" | "ownerOf" | "release">;
  readonly log: Log;
  /** Hears that a job is done. */
  ended(): void;
}

const POLL_MS = 1000;
/** The longest wait after a step that failed as a whole, as one does while the store is away. */
const MOST_DELAY_MS = 10_000;

/** No entity type starts with `_`. */
const ownedId = (id: string): string => `_job:${id}`;

/** The job with the progress of a step from `from`, unless another process has counted that step. */
function advance(job: JobRecord, from: JobRecord, progress: Progress, now: number): JobRecord {
  const { step } = from.progress;
  if (job.run !== from.run || job.progress.step !== step) return job;
  const isDone = !progress.source && job.status !== "cancelled";
  const next = { ...job, progress: { ...progress, step: step + 1, problem: undefined } };
  return isDone ? { ...next, status: "done", endedAt: now } : next;
}

export class JobWorker {
  readonly #parts: WorkerParts & StepParts;
  readonly #alarm: Alarm;
  readonly #driven = new Map<string, { readonly alarm: Alarm; readonly ended: Promise<void> }>();
  #looking: Promise<void> | undefined;
  #isStopping = false;

  constructor(parts: WorkerParts) {
    this.#parts = { ...parts, isStopping: () => this.#isStopping };
    this.#alarm = new Alarm(parts.clock);
  }

  /** Without `polls` it learns only of the jobs that are running now, and of those that `look` is called for. */
  start(polls: boolean): void {
    this.#looking ??= this.#keepLooking(polls ? POLL_MS : Infinity);
  }

  /** The job has been started or changed. */
  look(id: string): void {
    this.#driven.get(id)?.alarm.ring();
    this.#alarm.ring();
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    this.#alarm.ring();
    await this.#looking;
    for (const { alarm } of this.#driven.values()) alarm.ring();
    await Promise.all(Array.from(this.#driven.values(), ({ ended }) => ended));
  }

  async #keepLooking(everyMs: number): Promise<void> {
    const { records, clock, log } = this.#parts;
    for (let isFailing = false; !this.#isStopping; await this.#alarm.sleep(everyMs)) {
      try {
        for await (const { id } of records.each("running")) {
          if (this.#driven.has(id) || !(await this.#owns(id))) continue;
          const alarm = new Alarm(clock);
          const ended = this.#drive(id, alarm).finally(() => {
            this.#driven.delete(id);
            // It may have been resumed while it was ending.
            this.#alarm.ring();
          });
          this.#driven.set(id, { alarm, ended });
        }
        isFailing = false;
      } catch (err) {
        // The outage itself is logged by the part that has it.
        if (!isFailing) log.info({ err }, "Jobs wait until the store and the cluster answer");
        isFailing = true;
      }
    }
  }

  async #owns(id: string): Promise<boolean> {
    const { cluster } = this.#parts;
    return (await cluster.ownerOf(ownedId(id))) === cluster.processId;
  }

  async #drive(id: string, alarm: Alarm): Promise<void> {
    const { records, cluster, clock, log } = this.#parts;
    let pacedUntil = 0;
    for (let faults = 0; !this.#isStopping;) {
      try {
        const seenAt = clock.now();
        const job = await records.get(id);
        if (job?.status !== "running" || !(await this.#owns(id))) break;
        // A batch is a second's work at most, so a longer wait comes from a clock that was set back.
        const wait = Math.max(
          waitOf(job.progress, seenAt),
          pacedUntil - seenAt > 1000 ? 0 : pacedUntil - seenAt,
        );
        if (wait > 0) {
          await alarm.sleep(wait);
          continue;
        }
        pacedUntil = seenAt + ((await this.#step(job, seenAt)) * 1000) / job.perSecond;
        faults = 0;
        await alarm.sleep(pacedUntil - clock.now());
      } catch (err) {
        if (faults++ === 0) log.warn({ err, job: id }, "A job waits, and will repeat its last step");
        await this.#noteProblem(id, err);
        await alarm.sleep(Math.min(delayAfter(faults), MOST_DELAY_MS));
      }
    }
    cluster.release(ownedId(id));
  }

  /** Gives the number of entities that it went to. */
  async #step(from: JobRecord, seenAt: number): Promise<number> {
    const { records, lists, clock, log, ended } = this.#parts;
    const step = await takeStep(this.#parts, from, seenAt);
    if (!step) return 0;
    const job = await records.update(from.id, (job) => advance(job, from, step.progress, clock.now()));
    if (job.status === "done") {
      const { id, type, command, done, rejected, failed, skipped } = infoOf(job);
      const fields = { job: id, type, command, done, rejected, failed, skipped };
      if (failed > 0) log.error(fields, "A job is done, and has failures that wait for an operator");
      else log.info(fields, "A job is done");
      ended();
      if (isFinal(job)) await lists.removeAll(job.run);
    }
    return step.visited;
  }

  async #noteProblem(id: string, error: unknown): Promise<void> {
    if (!isMetaroomError(error)) return;
    const problem = error.message;
    // Repeating the step would cost as much again, and meet the same limit.
    const status = error.code === "LIMIT_EXCEEDED" ? "paused" : "running";
    const note = (job: JobRecord): JobRecord =>
      job.status !== "running" || (job.progress.problem === problem && job.status === status)
        ? job
        : { ...job, status, progress: { ...job.progress, problem } };
    // The cause is in the log already, and may be that the store is away.
    await this.#parts.records.update(id, note).catch(() => {});
  }
}
