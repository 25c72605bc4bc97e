import type { Clock } from "../../shared/clock.ts";

interface Timer {
  readonly dueAt: number;
  readonly callback: () => void;
}

/** A clock that stands still until it is moved. */
export class ManualClock implements Clock {
  /** In the order in which they were set, which decides between equals. */
  readonly #timers = new Set<Timer>();
  #now: number;

  constructor(now: number) {
    this.#now = now;
  }

  now(): number {
    return this.#now;
  }

  after(ms: number, callback: () => void): () => void {
    const timer = { dueAt: this.#now + Math.max(Math.ceil(ms), 0), callback };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  }

  get nextAt(): number {
    return this.#first()?.dueAt ?? Infinity;
  }

  /** Moves to `time`, which is `nextAt` at the latest, and fires one timer if one is due then. */
  step(time: number): void {
    this.#now = Math.max(this.#now, time);
    const timer = this.#first();
    if (!timer || timer.dueAt > this.#now) return;
    this.#timers.delete(timer);
    timer.callback();
  }

  #first(): Timer | undefined {
    let first: Timer | undefined;
    for (const timer of this.#timers) if (!first || timer.dueAt < first.dueAt) first = timer;
    return first;
  }
}
