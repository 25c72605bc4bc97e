/** Tells when links may have died unnoticed, or a way to the server may have opened. */

/** The wall clock has to gain this much on the steady one, which stands still in sleep on most devices. */
export const SLEEP_MS = 2000;
const TICK_MS = 1000;
/** Where the steady clock runs on in sleep, a tick that is this late shows it. */
const LATE_MS = 10_000;

/** How far the wall clock is ahead of the steady one. It grows in sleep, and when the user sets the clock. */
export const wallLead = (steady = performance.now()): number => Date.now() - steady;

const listeners = new Set<(hasSlept: boolean) => void>();
let stopWatching: (() => void) | undefined;

function watch(): () => void {
  const tell = (hasSlept: boolean): void => [...listeners].forEach((listener) => listener(hasSlept));
  const wake = (): void => tell(false);
  const page = typeof document === "undefined" ? undefined : document;
  const shown = (): unknown => page!.hidden || wake();
  let [lead, tickedAt] = [wallLead(), performance.now()];
  const timer = setInterval(() => {
    const hasSlept = wallLead() - lead > SLEEP_MS || performance.now() - tickedAt > LATE_MS;
    [lead, tickedAt] = [wallLead(), performance.now()];
    if (hasSlept) tell(true);
  }, TICK_MS);
  // In Node it must not keep the process alive.
  (timer as { unref?(): void }).unref?.();
  globalThis.addEventListener?.("online", wake);
  page?.addEventListener?.("visibilitychange", shown);
  return () => {
    clearInterval(timer);
    globalThis.removeEventListener?.("online", wake);
    page?.removeEventListener?.("visibilitychange", shown);
  };
}

/** Calls back when the device is online again, wakes from sleep, or shows the tab. Returns the function that ends it. */
export function onWake(listener: (hasSlept: boolean) => void): () => void {
  if (listeners.size === 0) stopWatching = watch();
  listeners.add(listener);
  return () => void (listeners.delete(listener) && listeners.size === 0 && stopWatching!());
}
