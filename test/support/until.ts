import { setTimeout as sleep } from "node:timers/promises";

/** Waits for a condition, and gives its value. The limit only ends a test that would hang. */
export async function until<T>(condition: () => T | Promise<T>, limitMs = 45_000): Promise<NonNullable<T>> {
  // Not `Date.now()`, which some tests stop or move.
  const deadline = performance.now() + limitMs;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`This never became true: ${condition}`);
    await sleep(10);
  }
}
