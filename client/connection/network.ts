import type { Clock } from "../../shared/clock.ts";

/** Conditions that a session adds to its real connection, to see how a game feels under them. */
export interface Network {
  /** Milliseconds added to each round trip. */
  latency: number;
  /** While true, the session's links are cut and stay so. */
  offline: boolean;
}

export interface SimulatedNetwork extends Network {
  /** Called when `offline` changes. */
  onSwitch?: () => void;
  readonly isCarrying: boolean;
  /** Calls `deliver` after half the `latency`. Deliveries keep their order, even when the latency is lowered. */
  carry(deliver: () => void): void;
}

/** Not a class: a page may hold it in a proxy, as Vue does, and private fields cannot be read through one. */
export function simulatedNetwork(clock: Clock): SimulatedNetwork {
  const delayed: { readonly dueAt: number; readonly deliver: () => void }[] = [];
  let isOffline = false;

  function wait(): void {
    clock.after(delayed[0]!.dueAt - clock.now(), () => {
      do {
        delayed[0]!.deliver();
        delayed.shift();
      } while (delayed.length > 0 && delayed[0]!.dueAt <= clock.now());
      if (delayed.length > 0) wait();
    });
  }

  return {
    latency: 0,
    get offline() {
      return isOffline;
    },
    set offline(offline) {
      if (offline === isOffline) return;
      isOffline = offline;
      this.onSwitch?.();
    },
    get isCarrying() {
      return delayed.length > 0;
    },
    carry(deliver) {
      if (this.latency <= 0 && delayed.length === 0) return deliver();
      if (delayed.push({ dueAt: clock.now() + this.latency / 2, deliver }) === 1) wait();
    },
  };
}
