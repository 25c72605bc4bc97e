import { MetaroomError } from "../../../shared/errors.ts";
import type { Outcome, Write } from "../../stores/store.ts";
import type { Commit } from "./committer.ts";
import type { EntityData } from "../entity/entity-data.ts";
import { JobQueue } from "./job-queue.ts";
import { serverLimits } from "../support/limits.ts";
import type { Runtime } from "../runtime.ts";
import { Publisher, type Step } from "../sync/publisher.ts";

/** What the rest of the runtime hears of a loaded entity. */
export interface Watchers {
  /** Its working state has changed. */
  changed(): void;
  /** A write is stored. */
  stored(): void;
  /** No job is left. */
  drained(): void;
  /** It has left memory. */
  gone(): void;
}

/** A loaded entity. Jobs change its working state ahead of the store; steps are told once they are stored. */
export class LiveEntity implements Commit {
  readonly runtime: Runtime;
  readonly data: EntityData;
  readonly jobs: JobQueue;
  readonly publisher: Publisher;
  /** The players for whom `onJoin` has run and `onLeave` has not. */
  readonly present = new Set<string>();
  /** False for a new entity that nothing has used yet. It is not stored until then. */
  exists: boolean;
  /** Set once it has left memory, to the error that later callers get. */
  gone: MetaroomError | undefined;
  /** While true, its next write belongs to a transaction, which takes and finishes it. */
  inTransaction = false;
  /** The revision that subscribers have been told. */
  confirmed: number;
  readonly #watchers: Watchers;
  #steps: Step[] = [];
  #writing: Step[] | undefined;
  #dirty = false;
  #submitted = false;

  constructor(runtime: Runtime, data: EntityData, watch: (live: LiveEntity) => Watchers) {
    this.runtime = runtime;
    this.data = data;
    this.exists = data.revision > 0;
    this.confirmed = data.revision;
    this.publisher = new Publisher(data);
    this.jobs = new JobQueue(
      () => this.#steps.length < serverLimits.unstoredSteps,
      () => this.#watchers.drained(),
    );
    this.#watchers = watch(this);
  }

  /** Steps that wait for the store. */
  get backlog(): number {
    return this.#steps.length + (this.#writing?.length ?? 0);
  }

  /** Notes that `data` has changed by a step, or with `dirty` false that the step just waits its turn. */
  record(step: Step, dirty: boolean): void {
    if (this.gone) return step.done?.(this.gone);
    this.publisher.seal(step);
    this.#steps.push(step);
    this.#dirty ||= dirty;
    this.#advance();
    if (dirty) this.#watchers.changed();
  }

  /** Resolves when all that has run so far is stored. */
  flush(dirty = false): Promise<void> {
    return new Promise((resolve, reject) =>
      this.record({ done: (error) => (error ? reject(error) : resolve()) }, dirty),
    );
  }

  /** Runs `work` with no job or transaction in between. */
  async locked<T>(work: () => T): Promise<T> {
    const unlock = await this.jobs.lock();
    try {
      if (this.gone) throw this.gone;
      return work();
    } finally {
      unlock();
    }
  }

  take(): readonly Write[] {
    this.#writing = this.#steps;
    this.#steps = [];
    this.#dirty = this.#submitted = false;
    return [this.data.takeWrite()];
  }

  isCurrent(): boolean {
    return !this.gone;
  }

  finish(outcome: Outcome): void {
    if (this.gone) return;
    if (outcome !== "stored") return this.#lose(outcome);
    const steps = this.#writing!;
    this.confirmed = this.data.revision;
    this.#publish(steps);
    this.#writing = undefined;
    this.inTransaction = false;
    if (this.gone) return;
    this.#watchers.stored();
    this.#advance();
    this.jobs.resume();
  }

  /** Drops the entity with all that is not stored. Its clients reconnect and resend. */
  discard(reason = new MetaroomError("UNAVAILABLE", "The entity has moved. Try again.")): void {
    if (this.gone) return;
    this.gone = reason;
    const steps = [...(this.#writing ?? []), ...this.#steps];
    this.#writing = undefined;
    this.#steps = [];
    this.#watchers.gone();
    for (const subscriber of this.publisher.all()) subscriber.end(reason);
    this.jobs.end(reason);
    for (const step of steps) step.done?.(reason);
  }

  #lose(outcome: "conflict" | Error): void {
    const { log } = this.runtime;
    const { id: entity, type } = this.data;
    if (outcome === "conflict") {
      log.warn({ entity }, "Another writer has changed the entity, so it is loaded again");
      return this.discard();
    }
    // Its clients must not resend, as the store would refuse that too.
    log.error({ entity, err: outcome }, "The store refused a write");
    const message = `The store refused a write to this ${type}. The server's log says why.`;
    this.discard(new MetaroomError("BAD_STORED_STATE", message));
  }

  #advance(): void {
    if (this.#writing || this.#submitted || this.inTransaction || this.#steps.length === 0) return;
    if (this.exists && (this.#dirty || this.data.revision === 0)) {
      this.#submitted = true;
      return this.runtime.committer.submit(this);
    }
    this.#writing = this.#steps;
    this.#steps = [];
    this.#publish(this.#writing);
    this.#writing = undefined;
    this.#advance();
  }

  #publish(steps: readonly Step[]): void {
    try {
      this.publisher.publish(steps, this.confirmed, this.runtime.clock.now());
    } catch (error) {
      this.runtime.log.error({ err: error, entity: this.data.id }, "Stored changes could not be sent");
      this.discard();
    }
  }
}
