import type { Clock } from "../../shared/clock.ts";

/** Conditions that a session adds to its real connection, to see how a game feels under them. */
export interface Network {
  /** Milliseconds added to each round trip. */
  latency: number;
  /** While true, the session's links are cut and stay so. */
  offline: boolean;
}

export class SimulatedNetwork implements Network {
  latency = 0;
  /** Called when `offline` changes. */
  onSwitch: (() => void) | undefined;
  readonly #clock: Clock;
  readonly #delayed: { readonly dueAt: number; readonly deliver: () => void }[] = [];
  #offline = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get offline(): boolean {
    return this.#offline;
  }

  set offline(offline: boolean) {
    if (offline === this.#offline) return;
    this.#offline = offline;
    this.onSwitch?.();
  }

  get isCarrying(): boolean {
    return this.#delayed.length > 0;
  }

  /** Calls `deliver` after half the `latency`. Deliveries keep their order, even when the latency is lowered. */
  carry(deliver: () => void): void {
    if (this.latency <= 0 && this.#delayed.length === 0) return deliver();
    if (this.#delayed.push({ dueAt: this.#clock.now() + this.latency / 2, deliver }) === 1) this.#wait();
  }

  #wait(): void {
    const { dueAt } = this.#delayed[0]!;
    this.#clock.after(dueAt - this.#clock.now(), () => {
      do {
        this.#delayed[0]!.deliver();
        this.#delayed.shift();
      } while (this.#delayed.length > 0 && this.#delayed[0]!.dueAt <= this.#clock.now());
      if (this.#delayed.length > 0) this.#wait();
    });
  }
}
