import type { Clock } from "../../../shared/clock.ts";

/** The sleep of a loop that can be woken early. A ring while the loop is awake ends its next sleep at once. */
export class Alarm {
  readonly #clock: Clock;
  #wake: (() => void) | undefined;
  #hasRung = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** With `Infinity` it sets no timer. */
  async sleep(ms: number): Promise<void> {
    let cancel: (() => void) | undefined;
    if (!this.#hasRung) {
      await new Promise<void>((wake) => {
        this.#wake = wake;
        if (ms < Infinity) cancel = this.#clock.after(ms, wake);
      });
    }
    cancel?.();
    this.#hasRung = false;
  }

  ring(): void {
    this.#hasRung = true;
    this.#wake?.();
  }
}
