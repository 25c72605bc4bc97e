/** The states from before migrations. Each is kept as a note for a stated time, and an operator can restore it. */
import type { Clock } from "../../../shared/clock.ts";
import type { Game } from "../../../shared/define/game.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { MetaroomError, quote } from "../../../shared/errors.ts";
import { randomId } from "../../../shared/ids.ts";
import type { Json } from "../../../shared/value.ts";
import { FORMAT, type EntityDocument, type Outcome, type Store, type Write } from "../../stores/store.ts";
import { noteId } from "../commands/incidents.ts";
import type { Committer } from "../commit/committer.ts";
import { ErasedError, type Erasures } from "../support/erasures.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import { ownerOf } from "../support/owner.ts";

/** The kind of note. Its `player` is the entity's id, so that the store finds an entity's backups. */
export const BACKUP = "backup";

export interface Backup extends Address {
  readonly id: string;
  readonly at: number;
  /** What replaced this state. */
  readonly before: "migration" | "restore";
  readonly version: number;
  readonly revision: number;
  readonly state: Json;
}

export interface BackupsParts {
  readonly game: Game;
  readonly erasures: Erasures;
  readonly store: Pick<Store, "load" | "putNote" | "getNote" | "listNotes" | "deleteNotes">;
  readonly committer: Committer;
  readonly clock: Clock;
  readonly log: Log;
}

const SWEEP_MS = { first: 60_000, every: 3_600_000 };
/** A state may have megabytes, so a listing reads few at a time. */
const PAGE = 10;

export class Backups {
  readonly #parts: BackupsParts;
  #cancel: (() => void) | undefined;

  constructor(parts: BackupsParts) {
    this.#parts = parts;
  }

  /** Begins to delete those that have had their time. */
  start(delay = SWEEP_MS.first): void {
    const { store, clock, log } = this.#parts;
    this.#cancel = clock.after(delay, () => {
      this.start(SWEEP_MS.every);
      const before = noteId(Math.max(0, clock.now() - serverLimits.backupDays * 86_400_000));
      store
        .deleteNotes(BACKUP, { before })
        .catch((err: unknown) => log.warn({ err }, "Old backups could not be deleted"));
    });
  }

  stop(): void {
    this.#cancel?.();
  }

  /** Resolves once the document's state is kept. Only then may it be replaced. */
  async keep({ type, key }: Address, document: EntityDocument, before: Backup["before"]): Promise<void> {
    const { store, clock } = this.#parts;
    const { revision, state, version = 1 } = document;
    // The write that was to follow the last one may have failed.
    for await (const latest of this.each({ type, key }, undefined, 1)) {
      if (latest.revision === revision) return;
      break;
    }
    const at = clock.now();
    const body = { id: noteId(at), at, before, type, key, version, revision, state };
    await store.putNote({ format: FORMAT, kind: BACKUP, id: body.id, player: idOf(body), body });
  }

  async get(id: string): Promise<Backup> {
    const note = await this.#parts.store.getNote(BACKUP, id);
    if (note) return note.body as unknown as Backup;
    throw new MetaroomError(
      "NOT_FOUND",
      `There is no backup ${quote(id)}. Each is kept for ${serverLimits.backupDays} days.`,
    );
  }

  /** Newest first: those of one entity, or all. */
  async *each(of: Address | undefined, before?: string, limit = PAGE): AsyncGenerator<Backup> {
    for (;;) {
      const page = await this.#parts.store.listNotes(BACKUP, { player: of && idOf(of), before, limit });
      for (const { body } of page) yield body as unknown as Backup;
      if (page.length < limit) return;
      before = page.at(-1)!.id;
    }
  }

  erase(address: Address): Promise<void> {
    return this.#parts.store.deleteNotes(BACKUP, { player: idOf(address) });
  }

  /**
   * Puts a backup's state into its document, and keeps the state that it replaces. Command numbers, reminders
   * and messages stay as they are, so nothing runs twice. The entity must not be loaded meanwhile.
   */
  async restore(id: string): Promise<void> {
    const { game, erasures, store, committer, clock } = this.#parts;
    const { type, key, state, version, at } = await this.get(id);
    // A former owner's backup may have landed after the erasure that would have removed it.
    if (at < (await erasures.lifeOf(ownerOf(game, { type, key })))) throw new ErasedError();
    const document = await store.load({ type, key });
    if (!document) throw new MetaroomError("NOT_FOUND", `${quote(idOf({ type, key }))} does not exist.`);
    await this.keep({ type, key }, document, "restore");
    // Waking loads the entity, which brings its index entries in line.
    const wake = document.entries && { wakeAt: clock.now() };
    const set = Object.entries({ state, version, ...wake }).map(
      ([field, value]) => [[field], value] as const,
    );
    const patch = { set, unset: [["history"]], truncate: [] };
    const write: Write = { type, key, revision: document.revision, writer: randomId(), patch };
    const outcome = await new Promise<Outcome>((finish) =>
      committer.submit({ take: () => [write], isCurrent: () => true, finish }),
    );
    if (outcome === "conflict")
      throw new MetaroomError("OUTCOME_UNKNOWN", "The entity changed meanwhile. Look at it, and try again.");
    if (outcome !== "stored") throw new MetaroomError("SAVE_FAILED", outcome.message, { cause: outcome });
  }
}
