/** Who is online. Each process knows the players whose profiles it owns, and `OnlineExchange` adds the others'. */
import type { Clock } from "../../../shared/clock.ts";
import { serverLimits } from "../support/limits.ts";

/** Follows some players. */
export interface Watcher {
  /** This player may have come or gone. */
  note(playerId: string): void;
  /** Every change of one batch has been noted. */
  tell(): void;
}

export class OnlinePlayers {
  /** This process's players, as of the last batch. */
  readonly here = new Set<string>();
  /** Hears each batch of changes to `here`. */
  onBatch: ((came: string[], went: string[]) => void) | undefined;
  readonly #clock: Clock;
  readonly #batchMs: number;
  /** The players of each other process, by its id. A player who moves is in two for a while. */
  readonly #elsewhere = new Map<string, Set<string>>();
  readonly #watchers = new Map<string, Set<Watcher>>();
  /** The players who have left and still count as online, each with the function that cancels their timer. */
  readonly #leaving = new Map<string, () => void>();
  /** For each player of the next batch, whether they are online. */
  readonly #next = new Map<string, boolean>();
  #cancelPause: (() => void) | undefined;
  #isStopped = false;

  /** Changes are told at once, but then not again for `batchMs`. */
  constructor(clock: Clock, batchMs: number) {
    this.#clock = clock;
    this.#batchMs = batchMs;
  }

  has(playerId: string): boolean {
    if (this.here.has(playerId)) return true;
    for (const players of this.#elsewhere.values()) if (players.has(playerId)) return true;
    return false;
  }

  /** The player has subscribed to their profile. */
  came(playerId: string): void {
    this.#leaving.get(playerId)?.();
    this.#leaving.delete(playerId);
    this.#set(playerId, true);
  }

  /** The player has lost the last subscription to their profile. They may only be reloading the page. */
  left(playerId: string): void {
    if (this.#isStopped || this.#leaving.has(playerId)) return;
    const went = (): void => (this.#leaving.delete(playerId), this.#set(playerId, false));
    this.#leaving.set(playerId, this.#clock.after(serverLimits.presence.graceMs, went));
  }

  /** Takes a batch of another process's changes. */
  update(process: string, came: readonly string[], went: readonly string[]): void {
    const players = this.#elsewhere.get(process) ?? new Set();
    this.#apply(this.#elsewhere.set(process, players).get(process)!, came, went);
    if (players.size === 0) this.#elsewhere.delete(process);
  }

  /** Takes all of another process's players, in place of those known. */
  replace(process: string, players: readonly string[]): void {
    const current = new Set(players);
    const went = [...(this.#elsewhere.get(process) ?? [])].filter((id) => !current.has(id));
    this.update(process, players, went);
  }

  watch(playerId: string, watcher: Watcher): void {
    this.#watchers.set(playerId, (this.#watchers.get(playerId) ?? new Set()).add(watcher));
  }

  unwatch(playerId: string, watcher: Watcher): void {
    const watchers = this.#watchers.get(playerId);
    if (watchers?.delete(watcher) && watchers.size === 0) this.#watchers.delete(playerId);
  }

  /** The players who are sent away from now on are not reported as gone, since they are about to join elsewhere. */
  stop(): void {
    this.#isStopped = true;
    this.#cancelPause?.();
    for (const cancel of this.#leaving.values()) cancel();
  }

  #set(playerId: string, isOnline: boolean): void {
    if (this.#isStopped) return;
    if (this.here.has(playerId) === isOnline) this.#next.delete(playerId);
    else this.#next.set(playerId, isOnline);
    if (!this.#cancelPause) this.#sendBatch();
  }

  #sendBatch(): void {
    this.#cancelPause = undefined;
    if (this.#next.size === 0) return;
    if (this.#batchMs > 0) this.#cancelPause = this.#clock.after(this.#batchMs, () => this.#sendBatch());
    const came: string[] = [];
    const went: string[] = [];
    for (const [playerId, isOnline] of this.#next) (isOnline ? came : went).push(playerId);
    this.#next.clear();
    this.#apply(this.here, came, went);
    this.onBatch?.(came, went);
  }

  #apply(players: Set<string>, came: readonly string[], went: readonly string[]): void {
    for (const playerId of came) players.add(playerId);
    for (const playerId of went) players.delete(playerId);
    const touched = new Set<Watcher>();
    for (const playerId of [...came, ...went]) {
      for (const watcher of this.#watchers.get(playerId) ?? []) {
        watcher.note(playerId);
        touched.add(watcher);
      }
    }
    for (const watcher of touched) watcher.tell();
  }
}
