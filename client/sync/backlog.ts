/**
 * A rebase runs every waiting command again. With one for each answer, a queue of 5,000 offline commands would cost
 * 12 million runs. So behind a long queue updates gather, until one rebase for all of them is worth its runs.
 */
import type { Clock } from "../../shared/clock.ts";
import type { Pending } from "../prediction/pending.ts";

/** A rebase may always run this many commands, and some more for each answer or update that it applies. */
const FREE_RUNS = 32;
const RUNS_EACH = 4;
/** If no more updates come, those that have gathered wait this long for each pending command. */
const WAIT_MS = 0.2;

export function isWorthRebasing(pending: readonly Pending[], answers: number): boolean {
  let runs = FREE_RUNS + RUNS_EACH * answers;
  return pending.every(({ isWaiting }) => !isWaiting || runs-- > 0);
}

export class Backlog<Item> {
  /** Oldest first. */
  items: Item[] = [];
  #answers = 0;
  #cancel: (() => void) | undefined;
  readonly #clock: Clock;
  readonly #onOverdue: () => void;

  constructor(clock: Clock, onOverdue: () => void) {
    this.#clock = clock;
    this.#onOverdue = onOverdue;
  }

  /** Adds an update with this many answers. Returns whether it is time for the rebase. */
  add(item: Item, answers: number, pending: readonly Pending[]): boolean {
    this.items.push(item);
    this.#cancel ??= this.#clock.after(pending.length * WAIT_MS, this.#onOverdue);
    return isWorthRebasing(pending, (this.#answers += answers || 1));
  }

  take(): Item[] {
    this.#cancel?.();
    this.#cancel = undefined;
    this.#answers = 0;
    return this.items.splice(0);
  }
}
