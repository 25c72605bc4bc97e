/** A sample this far behind the estimate means that the estimate is wrong, not that the frame was slow. */
const RESET_MS = 1000;

/** The server's time, from its frames and a steady local clock. It errs to the past, never the future. */
export class ServerClock {
  readonly #steady: () => number;
  #offset: number | undefined;

  constructor(steady: () => number) {
    this.#steady = steady;
  }

  now(): number {
    return Math.floor(this.#steady() + (this.#offset ?? 0));
  }

  sample(serverTime: number): void {
    const offset = serverTime - this.#steady();
    if (this.#offset === undefined || offset > this.#offset || offset < this.#offset - RESET_MS)
      this.#offset = offset;
  }
}
