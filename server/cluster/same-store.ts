/**
 * Keeps processes with different stores out of one cluster. Nothing that a store holds can tell it from its
 * copy, so a process writes a new note and asks the live ones whether they can read it. If they can, it takes
 * their mark: a random id that only processes with one store ever share, and that each heartbeat must show.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { randomId } from "../../shared/ids.ts";
import type { Json } from "../../shared/value.ts";
import type { Log } from "../runtime/support/log.ts";
import { FORMAT, type Store } from "../stores/store.ts";
import type { Cluster } from "./cluster.ts";

/** The kind of that note. It is deleted at once, and no part of a game's data. */
export const PROBE_NOTE = "probe";

export type Notes = Pick<Store, "putNote" | "getNote" | "deleteNotes">;

const ANSWER_MS = 4000;
/** How long a start tries to get an answer. A process that is dead loses its lease well before. */
const START_MS = 20_000;
const RETRY_MS = 250;
/** Processes this young give way to older ones, which they can only have met if Redis had forgotten those. */
const NEWCOMER_MS = 30_000;
/** Stands where a mark is asked for and none is meant. */
const NONE = "-";

type Answer = { readonly canRead: boolean; readonly mark: string; readonly ageMs: number };

export interface SameStoreParts {
  readonly store: Notes | undefined;
  readonly cluster: Pick<Cluster, "serve" | "request">;
  readonly log: Log;
  /** Names the Redis and its database in messages. */
  readonly place: string;
}

class Unanswered extends Error {}

export class SameStore {
  static readonly METHOD = "store.probe";
  mark = randomId(2);
  readonly #parts: SameStoreParts;
  #overruled = NONE;
  /** The mark of the processes with another store that keep this one out. */
  #foreign: string | undefined;
  /** When this process, or the oldest that it has joined, became a member. */
  #admittedAt: number | undefined;

  constructor(parts: SameStoreParts) {
    this.#parts = parts;
    parts.cluster.serve(SameStore.METHOD, async (id): Promise<Answer> => {
      const canRead = !parts.store || (await parts.store.getNote(PROBE_NOTE, String(id))) !== undefined;
      return { canRead, mark: this.mark, ageMs: this.#ageMs };
    });
  }

  /** What a heartbeat shows: this process's mark, and one whose processes it puts out. */
  get terms(): [string, string] {
    return [this.mark, this.#overruled];
  }

  get isExcluded(): boolean {
    return this.#foreign !== undefined;
  }

  /** Repeats the first heartbeat while the live processes give no answer. */
  async enter(beat: () => Promise<void>): Promise<void> {
    const deadline = performance.now() + START_MS;
    for (;;) {
      try {
        return await beat();
      } catch (error) {
        if (!(error instanceof Unanswered)) throw error;
        if (performance.now() < deadline) await sleep(RETRY_MS);
        else {
          throw new MetaroomError(
            "START_FAILED",
            `Cannot tell whether the processes on ${this.#parts.place}, use this store (${error.message}). ` +
              "Check that they and this process reach MongoDB, and stop those of an older Metaroom.",
          );
        }
      }
    }
  }

  /** A heartbeat was accepted. */
  admitted(): void {
    this.#admittedAt ??= performance.now();
    this.#overruled = NONE;
    this.#foreign = undefined;
  }

  /** A heartbeat met `others` under another `mark`. Resolves if it may be sent again, with the new `terms`. */
  async meet(others: readonly string[], mark: string): Promise<void> {
    if (mark === this.#foreign) throw this.#refusal();
    const ageMs = this.#ageMs;
    const answer = await this.#probe(others);
    if (answer.canRead) {
      this.mark = answer.mark;
      this.#admittedAt = Math.min(this.#admittedAt ?? Infinity, performance.now() - answer.ageMs);
      // Redis has lost the mark, and kept the leases.
      if (mark === "") this.#overruled = mark;
    } else if (answer.ageMs < Math.min(ageMs, NEWCOMER_MS)) {
      this.#overruled = mark;
      this.#parts.log.warn({ others }, "Processes with another store had joined this Redis, and are put out");
    } else {
      this.#foreign = mark;
      const refusal = this.#refusal();
      if (this.#admittedAt !== undefined)
        this.#parts.log.error(
          { reason: refusal.message },
          "This process is out of its cluster; commands wait",
        );
      throw refusal;
    }
  }

  get #ageMs(): number {
    return this.#admittedAt === undefined ? 0 : performance.now() - this.#admittedAt;
  }

  /** The live processes all have one store, so the first answer speaks for them. */
  async #probe(others: readonly string[]): Promise<Answer> {
    const { store, cluster, log } = this.#parts;
    const id = randomId();
    const tooLate = async (): Promise<never> => {
      await sleep(ANSWER_MS, undefined, { ref: false });
      throw new Error("no answer came in time");
    };
    try {
      await store?.putNote({ format: FORMAT, kind: PROBE_NOTE, id, body: null });
      const answers = others.map((other): Promise<Json> => cluster.request(other, SameStore.METHOD, id));
      return (await Promise.race([Promise.any(answers), tooLate()])) as Answer;
    } catch (error) {
      throw new Unanswered(messageOf(error instanceof AggregateError ? error.errors[0] : error));
    } finally {
      await store
        ?.deleteNotes(PROBE_NOTE, { id })
        .catch((err: unknown) => log.warn({ err }, "A note that tested the store could not be deleted"));
    }
  }

  #refusal(): MetaroomError {
    return new MetaroomError(
      "START_FAILED",
      `The processes of this game on ${this.#parts.place}, use another store than this one. To join them, ` +
        "give this process their MONGO_URI. For a deployment of its own, end REDIS_URL in another database " +
        "number. To move to this store, stop all of them first.",
    );
  }
}
