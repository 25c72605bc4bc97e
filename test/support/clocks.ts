import { systemClock, type Clock } from "../../shared/clock.ts";
import { afterTest } from "./cleanup.ts";

const realTime: Clock = { ...systemClock };

export const HOUR = 3_600_000;

/**
 * Moves `Date.now()` ahead in this process for the rest of the current test. Timers that are already set
 * do not notice, so to make a reminder due, call this while the server is stopped.
 */
export function skipTime(ms: number): void {
  const { now } = Date;
  Date.now = () => now() + ms;
  afterTest(() => (Date.now = now));
}

/** The client pauses for less than this before it tries again, and waits at least this long before it gives up. */
const GIVE_UP_MS = 2000;

export interface PatientClock extends Clock {
  /** Fires each waiting timer that was set for `ms` or less. */
  expire(ms: number): void;
}

/**
 * A clock for a session that must not give up on a slow machine. Short timers run in real time, so the
 * session still reconnects. Long ones, such as its time-outs, wait until the test calls `expire`.
 */
export function patientClock(): PatientClock {
  const waiting = new Set<{ ms: number; callback: () => void }>();
  return {
    now: realTime.now,
    after(ms, callback) {
      if (ms < GIVE_UP_MS) return realTime.after(ms, callback);
      const timer = { ms, callback };
      waiting.add(timer);
      return () => void waiting.delete(timer);
    },
    expire(ms) {
      for (const timer of [...waiting]) if (timer.ms <= ms && waiting.delete(timer)) timer.callback();
    },
  };
}

/** Makes the default clock a patient one for the current test, for code that cannot be handed a clock. */
export function makeSystemClockPatient(): void {
  systemClock.after = patientClock().after;
  afterTest(() => (systemClock.after = realTime.after));
}
