import type { Clock } from "../../../shared/clock.ts";

/** The time-out is counted in this many steps, so that a process that stalls holds it against nobody. */
const STEPS = 15;
/** A client is asked for a sign of life after each third. */
const ASK_EVERY = 5;

/** A client whose silence is counted. */
export interface Watched {
  /** Set it to 0 whenever any bytes come from the client. */
  silentSteps: number;
  ask(): void;
  giveUp(): void;
}

/** Notices the players whose network has vanished, within `timeoutMs` of their last bytes. One timer serves all. */
export class SilenceWatch {
  readonly timeoutMs: number;
  readonly #clock: Clock;
  readonly #watched = new Set<Watched>();
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, timeoutMs: number) {
    this.#clock = clock;
    this.timeoutMs = timeoutMs;
  }

  add(watched: Watched): void {
    this.#watched.add(watched);
    if (!this.#cancel) this.#wait();
  }

  delete(watched: Watched): void {
    if (!this.#watched.delete(watched) || this.#watched.size > 0) return;
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #wait(): void {
    this.#cancel = this.#clock.after(this.timeoutMs / STEPS, () => {
      this.#wait();
      for (const watched of this.#watched) {
        // The last step is left for the way of the client's last bytes, and for `onLeave`.
        if (++watched.silentSteps >= STEPS - 1) {
          this.delete(watched);
          watched.giveUp();
        } else if (watched.silentSteps % ASK_EVERY === 0) watched.ask();
      }
    });
  }
}
