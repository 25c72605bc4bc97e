import { MetaroomError } from "../../../shared/errors.ts";
import { append, NONE } from "../../../shared/lists.ts";
import { serverLimits } from "../support/limits.ts";

/** Anything that takes a turn in an entity's queue: a command, a join, a batch of messages. */
export interface Job {
  /** The next job waits if this returns a promise. Code after an `await` must take the lock to touch the entity. */
  run(): void | Promise<void>;
  /** The job threw, or will never run. */
  fail(error: unknown): void;
}

/** The entity whose queue it is. */
export interface JobOwner {
  /** While this is false, the jobs wait for a call of `resume`. */
  mayRunJob(): boolean;
  jobsDrained(): void;
  jobThrew(error: unknown): void;
}

/**
 * One entity's jobs in order, and its lock. They are separate, so that a job which waits for other
 * entities' locks leaves its own free: locks are taken in key order, and no job waits for another queue.
 */
export class JobQueue {
  readonly #owner: JobOwner;
  /** Absent while none waits. */
  #jobs: Job[] | undefined;
  #next = 0;
  #running = false;
  #locked = false;
  #lockers: (() => void)[] = [];
  #ended: Error | undefined;

  constructor(owner: JobOwner) {
    this.#owner = owner;
  }

  get length(): number {
    return (this.#jobs?.length ?? 0) - this.#next;
  }

  get isIdle(): boolean {
    return this.length === 0 && !this.#running && !this.#locked;
  }

  add(job: Job): void {
    if (this.#ended) return job.fail(this.#ended);
    if (this.length >= serverLimits.queuedJobs) {
      return job.fail(
        new MetaroomError(
          "UNAVAILABLE",
          `${serverLimits.queuedJobs} jobs wait for this entity already. Try again.`,
        ),
      );
    }
    this.#jobs = append(this.#jobs, job);
    this.resume();
  }

  /** Goes before all that waits. */
  addFirst(job: Job): void {
    if (this.#ended) return job.fail(this.#ended);
    if (this.#next > 0) this.#jobs![--this.#next] = job;
    else (this.#jobs ??= []).unshift(job);
    this.resume();
  }

  /** Resolves with the function that unlocks. No job starts in between. */
  async lock(): Promise<() => void> {
    if (this.#locked) await new Promise<void>((resolve) => this.#lockers.push(resolve));
    this.#locked = true;
    return () => {
      const next = this.#lockers.shift();
      this.#locked = false;
      // Jobs get a turn between two holders, or a busy entity would never serve its own player.
      this.resume();
      if (!next) return;
      if (this.#locked) this.#lockers.unshift(next);
      else next();
      this.#locked = true;
    };
  }

  resume(): void {
    if (this.#running) return;
    this.#running = true;
    while (this.#jobs && !this.#locked && this.#owner.mayRunJob()) {
      const job = this.#jobs[this.#next++]!;
      if (this.#next >= this.#jobs.length >> 1) {
        this.#jobs = this.length > 0 ? this.#jobs.slice(this.#next) : undefined;
        this.#next = 0;
      }
      try {
        const waiting = job.run();
        if (waiting) return void this.#await(job, waiting);
      } catch (error) {
        this.#owner.jobThrew(error);
        job.fail(error);
      }
    }
    this.#running = false;
    if (this.isIdle) this.#owner.jobsDrained();
  }

  /** Fails every job that waits or comes later. */
  end(reason: Error): void {
    this.#ended = reason;
    const waiting = this.#jobs?.slice(this.#next) ?? NONE;
    this.#jobs = undefined;
    this.#next = 0;
    for (const job of waiting) job.fail(reason);
  }

  async #await(job: Job, waiting: Promise<void>): Promise<void> {
    try {
      await waiting;
    } catch (error) {
      this.#owner.jobThrew(error);
      job.fail(error);
    }
    this.#running = false;
    this.resume();
  }
}
