/**
 * Knows which indexes list every entity, and has the others filled. Loading an entity mends its entries, so filling
 * is a job that loads them all. A note for each index says how far that is.
 */
import type { Clock } from "../../../shared/clock.ts";
import type { Game } from "../../../shared/define/game.ts";
import type { JobInfo } from "../../../shared/define/jobs.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { randomId } from "../../../shared/ids.ts";
import { FORMAT, INDEX_NOTE, type Note, type Store } from "../../stores/store.ts";
import type { Log } from "../support/log.ts";
import { featureOf, indexesOf, type DeclaredIndex } from "../support/index-declarations.ts";

type Progress = {
  /** The `version` of the index that every entry has, or will have once `job` is done. 0 if they may be mixed. */
  readonly version: number;
  /** The id of the job that is filling it. */
  readonly job?: string;
  /** Some version of it has been filled, so it can be read. */
  readonly isReady: boolean;
};

export interface FillingParts {
  readonly game: Game;
  readonly store: Pick<Store, "keys" | "prepareIndex" | "listNotes" | "swapNote">;
  readonly clock: Clock;
  readonly log: Log;
  /** Absent on a single process. */
  readonly cluster: object | undefined;
  /** Whether the rules of every other process have this feature of the type. */
  allHave(type: string, feature: string): boolean;
  /** Starts the job of this id that loads every entity of the type, by rules with the feature, or gives it if it is there. */
  refresh(id: string, type: string, feature: string): Promise<Pick<JobInfo, "status" | "failed">>;
}

const LOOK_MS = 1000;
/** In a cluster, a process without an index may come and go at any time, and leave it to be filled again. */
const WATCH_MS = 30_000;
const WARN_GAP_MS = 60_000;

export const noteIdOf = ({ type, slot }: DeclaredIndex): string => `${type} ${slot}`;

export class Filling {
  readonly #parts: FillingParts;
  readonly #indexes: readonly DeclaredIndex[];
  readonly #ready = new Set<DeclaredIndex>();
  readonly #prepared = new Set<DeclaredIndex>();
  readonly #builds = new Map<DeclaredIndex, Promise<void>>();
  #looking: Promise<void> | undefined;
  #cancel: (() => void) | undefined;
  #warnedAt = -Infinity;
  #isStopped = false;

  constructor(parts: FillingParts) {
    this.#parts = parts;
    this.#indexes = [...parts.game.entities.values()].flatMap(indexesOf);
  }

  /** Resolves when the indexes of a new game are ready, and the others' jobs are begun. It never rejects. */
  start(): Promise<void> {
    return (this.#looking ??= this.#look());
  }

  stop(): void {
    this.#isStopped = true;
    this.#cancel?.();
  }

  async check(index: DeclaredIndex): Promise<void> {
    if (!this.#ready.has(index)) await this.start();
    if (this.#ready.has(index)) return;
    throw new MetaroomError(
      "INDEX_NOT_READY",
      `${index.title} is being filled with the entities that exist. That starts once every server has it.`,
    );
  }

  async #look(): Promise<void> {
    const { store, clock, cluster } = this.#parts;
    let isDone = false;
    try {
      const notes = new Map((await store.listNotes(INDEX_NOTE)).map((note) => [note.id, note]));
      // These rules will write entities without keeping those indexes, so whoever wants them must fill them again.
      const others = [...notes.values()].filter(
        ({ id }) => !this.#indexes.some((index) => noteIdOf(index) === id),
      );
      const dropped = others.filter(({ id }) => this.#parts.game.entities.has(id.split(" ")[0]!));
      const steps = [
        ...dropped.map((read) => store.swapNote({ read })),
        ...this.#indexes.map((index) => this.#advance(index, notes.get(noteIdOf(index)))),
      ];
      isDone = (await Promise.all(steps)).every(Boolean);
    } catch (error) {
      this.#warn(error);
    }
    if (this.#isStopped || (isDone && (!cluster || this.#indexes.length === 0))) return;
    this.#cancel = clock.after(isDone ? WATCH_MS : LOOK_MS, () => void (this.#looking = this.#look()));
  }

  /** Takes the index one step further. True if nothing is left to do. */
  async #advance(index: DeclaredIndex, read: Note | undefined): Promise<boolean> {
    const { store, log, allHave, refresh } = this.#parts;
    const { type, options, title } = index;
    const { version = 1 } = options;
    const { version: stored = 0, job, isReady = false } = (read?.body ?? {}) as Partial<Progress>;
    const note = async (body: Progress): Promise<boolean> => {
      const next = { format: FORMAT, kind: INDEX_NOTE, id: noteIdOf(index), body };
      if (await store.swapNote({ read, next })) return this.#advance(index, next);
      // Another process was quicker.
      return this.#advance(
        index,
        (await store.listNotes(INDEX_NOTE)).find(({ id }) => id === next.id),
      );
    };
    if (isReady) this.#ready.add(index);
    const isPrepared = this.#prepare(index);
    if (stored === version && job === undefined) return isPrepared;
    if (stored !== version && stored !== 0) return note({ version: 0, isReady });
    if (job !== undefined) {
      if (!isPrepared) return false;
      const { status, failed } = await refresh(job, type, featureOf(index));
      if (status === "cancelled") return note({ version: 0, isReady });
      if (status !== "done") return false;
      if (failed > 0)
        log.warn({ index: title, job, failed }, "An index lacks entities that could not be loaded");
      return note({ version, isReady: true });
    }
    // Rules without the index would leave entries behind that disagree with their states.
    if (!allHave(type, featureOf(index))) return false;
    if ((await store.keys(type, "", 1)).length > 0)
      return note({ version, job: `index-${randomId(2)}`, isReady });
    await this.#builds.get(index);
    if (!this.#prepare(index)) return false;
    return note({ version, isReady: true });
  }

  /**
   * Whether the store has made its own index. On a large collection that takes a while, and nobody waits for it.
   * It is begun at once, since loading an entity looks its unique values up.
   */
  #prepare(index: DeclaredIndex): boolean {
    const { store } = this.#parts;
    if (!store.prepareIndex || this.#prepared.has(index)) return true;
    if (this.#builds.has(index)) return false;
    const build = store
      .prepareIndex(index.type, index.options.unique ? index.slot : undefined)
      .then(() => void this.#prepared.add(index))
      .catch((error: unknown) => this.#warn(error))
      .finally(() => this.#builds.delete(index));
    this.#builds.set(index, build);
    return false;
  }

  #warn(err: unknown): void {
    const { clock, log } = this.#parts;
    if (this.#isStopped || clock.now() - this.#warnedAt < WARN_GAP_MS) return;
    this.#warnedAt = clock.now();
    log.error({ err }, "The indexes could not be prepared; trying until they are");
  }
}
