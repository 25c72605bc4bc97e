import { sleep } from "../../shared/clock.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { isTemporary } from "../../shared/failures.ts";
import type { ConnectionContext } from "./context.ts";

const RETRY_MS = 250;

/**
 * Logs in if need be, and repeats `send` until it succeeds, fails with an error that is not temporary, or
 * `timeoutMs` is up. An attempt whose bytes still move may run on. `beforeAttempt` can stop the attempts by throwing.
 */
export async function request<T>(
  { auth, clock, line, network }: ConnectionContext,
  timeoutMs: number,
  send: (token: string, signal: AbortSignal) => Promise<T>,
  beforeAttempt?: () => void,
): Promise<T> {
  const deadline = new AbortController();
  const { signal } = deadline;
  let isLate = false;
  const cancels = [
    clock.after(timeoutMs, () => (isLate = true)),
    line.afterSilence(timeoutMs, () => deadline.abort()),
  ];
  let earlier: unknown;
  try {
    for (;;) {
      beforeAttempt?.();
      try {
        if (network.offline) throw new MetaroomError("UNAVAILABLE", "The session is offline.");
        return await auth.withToken(signal, (token) => send(token, signal));
      } catch (error) {
        // An attempt that was cut short says less about the cause than the one before it.
        if (signal.aborted) throw earlier ?? error;
        if (isLate || !isTemporary(error)) throw error;
        earlier = error;
        await sleep(clock, RETRY_MS);
      }
    }
  } finally {
    for (const cancel of cancels) cancel();
  }
}
