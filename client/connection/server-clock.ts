import { SLEEP_MS } from "./wake.ts";

/** A sample this far behind the estimate means that the estimate is wrong, not that the frame was slow. */
const RESET_MS = 1000;

/**
 * The server's time, from its frames and a steady local clock. It errs to the past. The one exception is a leap of
 * the wall clock, which is taken for sleep until the next frame tells.
 */
export class ServerClock {
  readonly #steady: () => number;
  readonly #wallLead: (steady: number) => number;
  #offset: number | undefined;
  /** `wallLead` at the last sample. */
  #lead: number;

  constructor(steady: () => number, wallLead: (steady: number) => number = () => 0) {
    this.#steady = steady;
    this.#wallLead = wallLead;
    this.#lead = wallLead(steady());
  }

  now(): number {
    const steady = this.#steady();
    const slept = this.#wallLead(steady) - this.#lead;
    return Math.floor(steady + (this.#offset ?? 0) + (slept > SLEEP_MS ? slept : 0));
  }

  /** A frame that `mayBeLate` never sets the time back. */
  sample(serverTime: number, mayBeLate = false): void {
    const steady = this.#steady();
    const offset = serverTime - steady;
    if (
      this.#offset === undefined ||
      offset > this.#offset ||
      (!mayBeLate && offset < this.#offset - RESET_MS)
    )
      this.#offset = offset;
    this.#lead = this.#wallLead(steady);
  }
}
