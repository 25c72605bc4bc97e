import type { Clock } from "../../shared/clock.ts";
import { Emitter } from "../../shared/emitter.ts";

/** A transfer counts as slow once it has taken this long. Quicker ones must not hide that another link has died. */
export const SLOW_MS = 1000;
/** Every time-out has room for a round trip of `usual`. Longer ones extend it, but none counts for more than `most`. */
const ROUND_TRIP_MS = { usual: 500, most: 5000 };
/** The least time between two `busy` events. */
const BUSY_EVENT_MS = 4000;

/**
 * What a session knows of the network line that all its links and requests share: how long a round trip takes, and
 * whether a slow transfer is moving. Every time-out is set here, so that it counts only silence.
 */
export class Line {
  readonly clock: Clock;
  /** `busy` repeats while a slow transfer moves. */
  readonly events = new Emitter<{ busy: [] }>();
  #roundTripMs = 0;
  #moves = 0;
  #movedAt = -Infinity;
  #toldAt = -Infinity;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  /** Whether a slow transfer has just moved, so that whatever arrives now may have waited behind it. */
  get isBusy(): boolean {
    return this.#moves > 0 && this.#since(this.#movedAt) < 2 * SLOW_MS;
  }

  /** More of a transfer has passed. Without `startedAt`, it is known to be a slow one. */
  moved(startedAt = -Infinity): void {
    if (this.#since(startedAt) < SLOW_MS) return;
    this.#moves++;
    this.#movedAt = this.clock.now();
    if (this.#since(this.#toldAt) < BUSY_EVENT_MS) return;
    this.#toldAt = this.#movedAt;
    this.events.emit("busy");
  }

  /** Something small that was sent at `sentAt` has been answered. A longer round trip is believed at once. */
  answered(sentAt: number): void {
    this.#roundTripMs = Math.max(Math.min(this.#since(sentAt), ROUND_TRIP_MS.most), this.#roundTripMs / 2);
  }

  /**
   * Calls back when no slow transfer has moved for `ms`, and on a line with long round trips for `trips` of those
   * more. A new connection takes three: TCP, TLS and the request. Returns the function that cancels it.
   */
  afterSilence(ms: number, callback: () => void, trips = 3): () => void {
    const extra = (): number => (this.#roundTripMs > ROUND_TRIP_MS.usual ? trips * this.#roundTripMs : 0);
    let moves = this.#moves;
    let waited = ms;
    const check = (): void => {
      if (moves !== this.#moves) [moves, waited] = [this.#moves, 0];
      const step = Math.min(ms + extra() - waited, SLOW_MS);
      if (step <= 0) return callback();
      waited += step;
      cancel = this.clock.after(step, check);
    };
    let cancel = this.clock.after(ms, check);
    return () => cancel();
  }

  /** The device's clock may have been set back since. */
  #since(time: number): number {
    return Math.abs(this.clock.now() - time);
  }
}
