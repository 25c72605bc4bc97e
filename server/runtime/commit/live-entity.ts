import type { Clock } from "../../../shared/clock.ts";
import { isMetaroomError, MetaroomError } from "../../../shared/errors.ts";
import { append, NONE } from "../../../shared/lists.ts";
import type { Outcome, Write } from "../../stores/store.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { Ranks } from "../indexes/ranks.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import type { Loss, Notice } from "../sync/notice.ts";
import { Publisher } from "../sync/publisher.ts";
import type { Commit, Committer } from "./committer.ts";
import { JobQueue, type JobOwner } from "./job-queue.ts";

export interface LiveEntityParts {
  readonly committer: Committer;
  readonly clock: Clock;
  readonly log: Log;
  readonly ranks: Pick<Ranks, "moved">;
  readonly refusedWrites: {
    /** Hears that the store refused these requests' changes, and gives what the entity's callers are told. */
    add(data: EntityData, requestIds: readonly string[], cause: Error): MetaroomError;
    /** Whether the entity must store each command before it runs the next. */
    isSuspect(entityId: string): boolean;
  };
}

/** What the layers above hear of a loaded entity. */
export interface EntityListener {
  /** Its working state has changed. */
  changed(): void;
  /** A write is stored. */
  stored(): void;
  /** No job is left in its queue. */
  drained(): void;
  /** It has left memory. */
  gone(): void;
}

/**
 * Where the entity's next write stands. It has one at a time, and what changes meanwhile goes into the next.
 *
 * - `idle` → `submitted` when something has changed. The committer has it, and will take it with a batch.
 * - `idle` → `reserved` when a command across entities has changed it. That transaction will take it.
 * - `submitted` or `reserved` → `writing` when the write is taken.
 * - `idle` → `writing` for notices that need no write. They are told at once.
 * - `writing` → `idle` when the write is stored and its notices are told.
 * - Any state → `gone` when the entity leaves memory. Nothing follows that.
 */
type WriteState =
  | { readonly name: "idle" | "submitted" | "reserved" }
  | { readonly name: "writing"; readonly notices: readonly Notice[]; readonly base: Loss["base"] }
  | { readonly name: "gone"; readonly reason: MetaroomError };

/** All share it, since its stack would tell nothing and is slow to collect. */
export const MOVED = new MetaroomError("UNAVAILABLE", "The entity has moved. Try again.");

const IDLE: WriteState = { name: "idle" };
const SUBMITTED: WriteState = { name: "submitted" };
const RESERVED: WriteState = { name: "reserved" };

/** A loaded entity. Jobs change its working state ahead of the store, and nobody is told until it is stored. */
export class LiveEntity implements Commit, JobOwner {
  readonly data: EntityData;
  readonly jobs: JobQueue;
  readonly publisher: Publisher;
  /** The players for whom `onJoin` has run and `onLeave` has not. */
  present: Set<string> | undefined;
  /** False for a new entity that nothing has used yet. It is not stored until then. */
  exists: boolean;
  /** The revision that subscribers have been told. */
  confirmed: number;
  readonly #parts: LiveEntityParts;
  readonly #listener: EntityListener;
  #state = IDLE;
  /** The notices that wait for the next write. */
  #notices: Notice[] | undefined;
  /** Whether `data` has changed since the last write was taken. */
  #dirty = false;

  constructor(parts: LiveEntityParts, data: EntityData, listener: EntityListener) {
    this.#parts = parts;
    this.#listener = listener;
    this.data = data;
    this.exists = data.revision > 0;
    this.confirmed = data.revision;
    this.publisher = new Publisher(data);
    this.jobs = new JobQueue(this);
  }

  /** Once the entity has left memory, the error that later callers get. */
  get gone(): MetaroomError | undefined {
    return this.#state.name === "gone" ? this.#state.reason : undefined;
  }

  /** How many notices wait for the store. */
  get backlog(): number {
    return (this.#notices?.length ?? 0) + (this.#state.name === "writing" ? this.#state.notices.length : 0);
  }

  mayRunJob(): boolean {
    if (this.#parts.refusedWrites.isSuspect(this.data.id)) return this.backlog === 0;
    return (this.#notices?.length ?? 0) < serverLimits.unstoredCommands;
  }

  jobsDrained(): void {
    this.#listener.drained();
  }

  jobThrew(err: unknown): void {
    if (!isMetaroomError(err))
      this.#parts.log.error({ err, entity: this.data.id }, "A job failed unexpectedly");
  }

  /** Queues a notice. `dirty` says that `data` has changed, so that the notice needs a write of its own. */
  record(notice: Notice, dirty: boolean): void {
    if (this.#state.name === "gone") return notice.done?.({ reason: this.#state.reason });
    this.publisher.seal(notice);
    this.#notices = append(this.#notices, notice);
    this.#dirty ||= dirty;
    this.#advance();
    if (dirty) this.#listener.changed();
  }

  /** Resolves when all that has run so far is stored. */
  flush(dirty = false): Promise<void> {
    return new Promise((resolve, reject) =>
      this.record({ done: (lost) => (lost ? reject(lost.reason) : resolve()) }, dirty),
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

  /** Like `locked`, for work that may go on waiting once it has begun, and must not hold the lock then. */
  async startLocked(work: () => void | Promise<void>): Promise<void> {
    const { waiting } = await this.locked(() => ({ waiting: work() }));
    await waiting;
  }

  /** Changes the entity's tables from outside a job. The change goes into the next write. */
  change(work: () => void): Promise<void> {
    return this.locked(() => {
      work();
      this.record({}, true);
    });
  }

  /** Looks at the working state, and resolves with what `look` gave once all that it saw is stored. */
  async observe<T>(look: () => T): Promise<T> {
    const { seen, stored } = await this.locked(() => ({ seen: look(), stored: this.flush() }));
    await stored;
    return seen;
  }

  /** Keeps the next write for a transaction, which holds the lock and has waited for all earlier writes. */
  reserveWrite(): void {
    if (!this.gone) this.#state = RESERVED;
  }

  take(): readonly Write[] {
    const { revision, writer } = this.data;
    if (!this.gone) this.#startWriting({ revision, writer });
    this.#dirty = false;
    return [this.data.takeWrite()];
  }

  isCurrent(): boolean {
    return !this.gone;
  }

  finish(outcome: Outcome): void {
    if (this.#state.name !== "writing") return;
    if (outcome !== "stored") return this.#lose(outcome, this.#state.notices);
    this.confirmed = this.data.revision;
    const { indexes } = this.data;
    const moves = indexes?.takeMoves();
    if (moves?.length) this.#parts.ranks.moved(moves, indexes!.movedAt);
    this.#publish(this.#state.notices);
    if (this.gone) return;
    this.#listener.stored();
    this.#advance();
    this.jobs.resume();
  }

  /** Drops the entity with all that is not stored. Its clients reconnect and resend. */
  discard(reason = MOVED): void {
    if (this.gone) return;
    const { notices: writing = [], base = undefined } = this.#state.name === "writing" ? this.#state : {};
    const waiting = this.#notices ?? NONE;
    this.#state = { name: "gone", reason };
    this.#notices = undefined;
    this.#listener.gone();
    for (const subscriber of this.publisher.all()) subscriber.end(reason);
    this.jobs.end(reason);
    for (const notice of writing) notice.done?.({ reason, base });
    for (const notice of waiting) notice.done?.({ reason });
  }

  #lose(outcome: "conflict" | Error, notices: readonly Notice[]): void {
    const { log, refusedWrites } = this.#parts;
    if (outcome === "conflict") {
      log.warn({ entity: this.data.id }, "Another writer has changed the entity, so it is loaded again");
      return this.discard();
    }
    // A refused write has certainly not landed.
    this.#state = { name: "writing", notices, base: undefined };
    const requestIds = notices.flatMap(({ request }) => request?.id ?? []);
    this.discard(refusedWrites.add(this.data, requestIds, outcome));
  }

  #advance(): void {
    while (this.#state === IDLE && this.#notices) {
      if (this.exists && (this.#dirty || this.data.revision === 0)) {
        this.#state = SUBMITTED;
        return this.#parts.committer.submit(this);
      }
      this.#publish(this.#startWriting());
    }
  }

  #startWriting(base?: Loss["base"]): readonly Notice[] {
    const notices = this.#notices ?? NONE;
    this.#notices = undefined;
    this.#state = { name: "writing", notices, base };
    return notices;
  }

  #publish(notices: readonly Notice[]): void {
    const { clock, log } = this.#parts;
    try {
      this.publisher.publish(notices, this.confirmed, clock.now());
    } catch (error) {
      log.error({ err: error, entity: this.data.id }, "Stored changes could not be sent");
      this.discard();
    }
    if (!this.gone) this.#state = IDLE;
  }
}
