import { sleep, systemClock } from "../../../shared/clock.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import type { Outcome, Store, Write } from "../../stores/store.ts";
import type { Log } from "../support/log.ts";
import type { Meter } from "../support/meter.ts";

/** Writes that are stored together or not at all. */
export interface Commit {
  /** Called at the last moment, so that everything that has run by then goes along. */
  take(): readonly Write[];
  /** False once this process no longer speaks for the entities. */
  isCurrent(): boolean;
  finish(outcome: Outcome): void;
}

export interface CommitterParts {
  readonly store: Pick<Store, "commit">;
  readonly cluster: Pick<Cluster, "holdsLease">;
  readonly log: Log;
  readonly meter: Meter;
  /** How many entities this process has loaded. */
  countLoaded(): number;
}

const BATCHES_IN_FLIGHT = 2;
const BATCH_SIZE = 1000;
/** A batch costs as much as many writes, so a small one waits for the one in flight, unless that is slow. */
const OVERTAKE = { writes: 48, afterMs: 50 };
/**
 * Thousands of players who each act now and then would make every command a batch of its own, and fill a
 * core with that. So small batches keep this far apart for each loaded entity, up to the most.
 */
const PACE_MS = { each: 0.001, least: 2, most: 8 };
const RETRY_MS = { first: 20, most: 1000 };
/** A commit that takes longer than this counts as an outage. */
const SLOW_MS = 2000;

/** Runs after the sockets that are ready now have been read, so their commands share a batch. */
const soon: (callback: () => void) => unknown =
  globalThis.setImmediate ?? ((callback: () => void) => setTimeout(callback));

/** Stores the changes of all entities in batches, and keeps trying until it knows the outcome. */
export class Committer {
  readonly #parts: CommitterParts;
  readonly #inFlight = new Set<{ readonly since: number }>();
  readonly #repeating = new Set<{ readonly since: number }>();
  #answeredAt = 0;
  #waiting: Commit[] = [];
  #scheduled = false;
  #startedAt = 0;

  constructor(parts: CommitterParts) {
    this.#parts = parts;
  }

  get isStalled(): boolean {
    const isSlow = ({ since }: { since: number }): boolean => performance.now() - since > SLOW_MS;
    if ([...this.#inFlight].some(isSlow)) return true;
    // A stuck group is no outage while others are being stored.
    return [...this.#repeating].some(isSlow) && isSlow({ since: this.#answeredAt });
  }

  submit(commit: Commit): void {
    this.#waiting.push(commit);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#scheduled || this.#waiting.length === 0 || this.#inFlight.size >= BATCHES_IN_FLIGHT) return;
    for (const { since } of this.#inFlight) {
      if (this.#waiting.length < OVERTAKE.writes && performance.now() - since < OVERTAKE.afterMs) return;
    }
    this.#scheduled = true;
    const pace = Math.min(this.#parts.countLoaded() * PACE_MS.each, PACE_MS.most);
    const isPaced = pace >= PACE_MS.least && this.#waiting.length < OVERTAKE.writes;
    const wait = isPaced ? this.#startedAt + pace - performance.now() : 0;
    const start = (): void => {
      this.#scheduled = false;
      this.#startedAt = performance.now();
      void this.#run(this.#waiting.splice(0, BATCH_SIZE));
      this.#schedule();
    };
    if (wait > 0) systemClock.after(wait, start);
    else soon(start);
  }

  async #run(commits: readonly Commit[]): Promise<void> {
    const { store, cluster, log, meter } = this.#parts;
    const flight = { since: performance.now() };
    this.#inFlight.add(flight);
    let batch = commits.map((commit) => ({ commit, writes: commit.take() }));
    for (let delay = RETRY_MS.first; ; delay = Math.min(delay * 2, RETRY_MS.most)) {
      batch = batch.filter(({ commit }) => commit.isCurrent() || void commit.finish("conflict"));
      let outcomes: (Outcome | "unknown")[] | undefined;
      try {
        if (batch.length === 0) outcomes = [];
        else if (cluster.holdsLease()) outcomes = await store.commit(batch.map(({ writes }) => writes));
      } catch (error) {
        if (delay === RETRY_MS.first)
          log.error({ err: error }, "The store took no write; trying until it does");
      }
      if (outcomes) {
        // Groups whose outcome is unknown are repeated outside the batches in flight, and so hold up no other.
        this.#inFlight.delete(flight);
        this.#schedule();
        const known = outcomes.filter((outcome) => outcome !== "unknown").length;
        if (known > 0) {
          this.#answeredAt = performance.now();
          meter.batch?.(known, this.#answeredAt - flight.since);
        }
        batch = batch.filter(({ commit }, index) => {
          const outcome = outcomes[index]!;
          return outcome === "unknown" || void commit.finish(outcome);
        });
        if (batch.length === 0) return void this.#repeating.delete(flight);
        this.#repeating.add(flight);
      }
      await sleep(systemClock, delay);
    }
  }
}
