/** Keeps a session or a handle open while a component is mounted. */
import { useEffect, useMemo, useReducer, useState } from "react";
import type { MetaroomError } from "../../shared/errors.ts";
import type { Handle } from "../handle.ts";

/** Tells when a value has ended by itself. */
type Ending = Pick<Handle, "endReason" | "onEnd">;

/** With neither `value` nor `error`, it is still being opened. With both, `error` says why the value has ended. */
interface Opened<T> {
  readonly value?: T;
  readonly error?: MetaroomError;
}

const OPENING = {};

/**
 * Calls `open`, and closes what it gave once `open` is another function, `retry` is called or the component unmounts.
 * What an earlier `open` gave is never returned.
 */
export function useOpened<T extends { close(): Promise<void> }>(
  open: (() => Promise<T>) | undefined,
  endingOf: (value: T) => Ending,
): Opened<T> & { retry(): void } {
  const [round, retry] = useReducer((count: number) => count + 1, 0);
  const attempt = useMemo(() => ({}), [open, round]);
  const [latest, setLatest] = useState<{ attempt: object; opened: Opened<T> }>();
  useEffect(() => {
    if (!open) return;
    let isWanted = true;
    let held: T | undefined;
    const show = (opened: Opened<T>): unknown => isWanted && setLatest({ attempt, opened });
    const hold = (value: T): unknown => {
      if (!isWanted) return value.close();
      held = value;
      const ending = endingOf(value);
      ending.onEnd((error) => show({ value, error }));
      return show({ value, ...(ending.endReason && { error: ending.endReason }) });
    };
    // StrictMode undoes an effect at once and runs it again. Only the second run may log in: a transfer code works once.
    queueMicrotask(() => isWanted && void open().then(hold, (error: MetaroomError) => show({ error })));
    return () => {
      isWanted = false;
      // A tree that is hidden keeps its state, and must not come back with what is closed here.
      setLatest(undefined);
      void held?.close();
    };
  }, [attempt]);
  return { ...(latest?.attempt === attempt ? latest.opened : OPENING), retry };
}
