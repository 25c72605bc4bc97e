/**
 * Tells which tabs are open: each session holds a Web Lock named after its `client`. Where there are no locks, as
 * on a page without HTTPS, every tab counts as closed. Its commands are then sent twice, and still run once.
 */

/** A page that is being reloaded may hold its lock for a moment longer. */
const LEAVING_MS = 500;

const locks = (): LockManager | undefined => (typeof document === "undefined" ? undefined : navigator.locks);
const lockOf = (client: string): string => `metaroom:${client}`;

/** Tells other tabs that `client` sends its commands itself, until `ended` resolves. */
export function holdTabLock(client: string, ended: Promise<unknown>): void {
  locks()
    ?.request(lockOf(client), () => ended)
    .catch(() => {});
}

export async function isTabOpen(client: string): Promise<boolean> {
  // A free lock is found without the timer, which on a busy device could run out before the lock is granted.
  const isHeld = await locks()
    ?.request(lockOf(client), { ifAvailable: true }, (lock) => !lock)
    .catch(() => false);
  if (!isHeld) return false;
  const waiting = new AbortController();
  const { signal } = waiting;
  const timer = setTimeout(() => waiting.abort(), LEAVING_MS);
  await locks()!
    .request(lockOf(client), { signal }, () => {})
    .catch(() => {});
  clearTimeout(timer);
  return signal.aborted;
}
