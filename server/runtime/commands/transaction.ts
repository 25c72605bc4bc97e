/** A command across entities: take their locks in key order, run once, store all in one commit. */
import { resolve, type Game, type Resolved } from "../../../shared/define/game.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { hasEffect } from "../../../shared/execute/execute.ts";
import type { Effect } from "../../../shared/execute/types.ts";
import { NOBODY } from "../../../shared/state/hidden.ts";
import type { Outcome, Write } from "../../stores/store.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { HistoryEntry } from "../entity/history.ts";
import type { Committer } from "../commit/committer.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { Cause } from "../sync/notice.ts";

/** What another entity notes of the command that changed it. */
export interface Origin {
  readonly entry: Pick<HistoryEntry, "name" | "playerId" | "now" | "source" | "via">;
  /** Names the messages that the command sends. */
  readonly stamp: string;
  readonly cause?: Cause | undefined;
}

/** A locked entity with nothing left to store: the loaded one, or a copy lent by its owner. */
export interface Hold {
  readonly data: EntityData;
  isCurrent(): boolean;
  /** The effect's changes are on `data` already. */
  stage(effect: Effect, origin: Origin, stamp: string): void;
  take(): readonly Write[];
  finish(outcome: Outcome): void;
  release(): void;
}

export class LocalHold implements Hold {
  readonly data: EntityData;
  readonly #live: LiveEntity;
  readonly #unlock: () => void;

  /** With `settled` false, earlier writes may still be on their way. */
  static async take(live: LiveEntity, settled: boolean): Promise<LocalHold> {
    const unlock = await live.jobs.lock();
    try {
      if (settled) await live.flush();
      if (live.gone) throw live.gone;
      return new LocalHold(live, unlock);
    } catch (error) {
      unlock();
      throw error;
    }
  }

  private constructor(live: LiveEntity, unlock: () => void) {
    this.data = live.data;
    this.#live = live;
    this.#unlock = unlock;
  }

  isCurrent(): boolean {
    return this.#live.isCurrent();
  }

  stage(effect: Effect, { entry, cause }: Origin, stamp: string): void {
    const { data } = this;
    const { name, playerId, now, source, via } = entry;
    const [hash, random] = [data.replica.hash(NOBODY), effect.random && effect.randomBefore];
    data.adopt(effect, now, stamp);
    data.time = now;
    data.history.add({ name, playerId, now, source, via, hash, random }, effect.changes, 0);
    this.#live.exists = true;
    this.#live.reserveWrite();
    this.#live.record(
      { changes: effect.changes, events: effect.events, cause, request: { id: stamp } },
      true,
    );
  }

  take(): readonly Write[] {
    return this.#live.take();
  }

  finish(outcome: Outcome): void {
    this.#live.finish(outcome);
  }

  release(): void {
    this.#unlock();
  }
}

export interface TransactionParts {
  readonly game: Game;
  readonly committer: Committer;
  /** Loads an entity on whichever process owns it, so that its hooks have run. */
  prepare(address: Address): Promise<unknown>;
  /** Locks an entity on whichever process owns it. */
  hold(address: Resolved): Promise<Hold>;
}

export class Transaction {
  readonly #committer: Committer;
  readonly #live: LiveEntity;
  readonly #holds = new Map<string, Hold>();
  #staged: Hold[] = [];

  /** Throws `NOT_FOUND` for a profile that does not exist, and holds nothing then. */
  static async begin(
    parts: TransactionParts,
    live: LiveEntity,
    others: readonly Address[],
  ): Promise<Transaction> {
    const { game, committer } = parts;
    const transaction = new Transaction(committer, live);
    const addresses = new Map([live.data, ...others].map((address) => [idOf(address), address]));
    // A hook may read an entity that is about to be locked, so hooks run before any lock is taken.
    for (const address of others) {
      const { init, onActivate, onDeactivate } = resolve(game, address).entity.options;
      if ((init || onActivate || onDeactivate) && idOf(address) !== live.data.id)
        await parts.prepare(address);
    }
    try {
      for (const id of [...addresses.keys()].sort()) {
        const hold =
          id === live.data.id
            ? LocalHold.take(live, addresses.size > 1)
            : parts.hold(resolve(game, addresses.get(id)!));
        transaction.#holds.set(id, await hold);
      }
      if (![...transaction.#holds.values()].every((hold) => hold.isCurrent())) {
        throw new MetaroomError("UNAVAILABLE", "An entity that the command uses has moved. Try again.");
      }
      return transaction;
    } catch (error) {
      transaction.end();
      throw error;
    }
  }

  private constructor(committer: Committer, live: LiveEntity) {
    this.#committer = committer;
    this.#live = live;
  }

  held(): EntityData[] {
    return Array.from(this.#holds.values(), (hold) => hold.data);
  }

  find(id: string): EntityData | undefined {
    return this.#holds.get(id)?.data;
  }

  /** Takes on the other entities' effects. The command's own notice is recorded after this. */
  stage(effects: readonly Effect[], origin: Origin): void {
    this.#live.reserveWrite();
    this.#staged = [this.#holds.get(this.#live.data.id)!];
    effects.forEach((effect, index) => {
      const { id, revision } = effect.participant as EntityData;
      const hold = this.#holds.get(id)!;
      // Looking at a new entity does not bring it into being, unless `init` drew what was seen.
      // A stored one is written even if it was only read, so that the revision check covers what the command saw.
      if (revision === 0 && !hasEffect(effect) && !effect.participant.entity.options.init) return;
      hold.stage(effect, origin, `${origin.stamp}${index}`);
      this.#staged.push(hold);
    });
  }

  commit(): Promise<void> | void {
    const staged = this.#staged;
    if (staged.length === 0) return;
    return new Promise((done) =>
      this.#committer.submit({
        take: () => staged.flatMap((hold) => hold.take()),
        isCurrent: () => staged.every((hold) => hold.isCurrent()),
        finish(outcome) {
          // The caller's own entity comes last, so the others' deltas leave before its answer.
          for (const hold of [...staged].reverse()) hold.finish(outcome);
          done();
        },
      }),
    );
  }

  end(): void {
    for (const hold of this.#holds.values()) hold.release();
    this.#holds.clear();
  }
}
