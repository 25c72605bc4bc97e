/* global setTimeout, clearTimeout -- the same in browsers and Node */

/** Time and timers, handed in so that tests can move them by hand. */
export interface Clock {
  /** Epoch milliseconds. */
  now(): number;
  /** Calls back once after `ms`. Returns the function that cancels it. */
  after(ms: number, callback: () => void): () => void;
}

/** A longer delay overflows and fires at once, so callers check the time when they wake. */
const LONGEST_DELAY = 0x7fffffff;

export const systemClock: Clock = {
  now: () => Date.now(),
  after(ms, callback) {
    const timer = setTimeout(callback, Math.min(Math.max(ms, 0), LONGEST_DELAY));
    return () => clearTimeout(timer);
  },
};

export function sleep(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}
