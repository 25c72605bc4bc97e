/** Keeps what a component shows the same as the server's answer. */
import { useEffect, useState } from "preact/hooks";
import { call, Refusal } from "./call.ts";
import { sharedValue } from "./shared-value.ts";

export interface Loaded<T> {
  /** The latest answer. It stays while the next is on its way, and when asking again fails. */
  readonly data?: T | undefined;
  readonly error?: Error | undefined;
}

interface Again {
  readonly everyMs?: number | undefined;
  /** Asks again whenever this changes. */
  readonly on?: unknown;
}

export const OFTEN = { everyMs: 5000 };
export const SELDOM = { everyMs: 30_000 };

const round = sharedValue(0);

/** Loads everything on the page again. */
export function refresh(): void {
  round.set(round.get() + 1);
}

/** Each further try would count as a wrong password, and lock the operator's address out. */
const isLoggedOut = (error: unknown): boolean => error instanceof Refusal && error.status === 401;

export function useLoad<T>(route: string | undefined, { everyMs, on }: Again = {}): Loaded<T> {
  const [loaded, setLoaded] = useState<Loaded<T> & { route?: string }>({});
  useEffect(() => {
    if (route === undefined) return setLoaded({});
    let isWanted = true;
    let timer: number | undefined;
    const later = (): void => {
      if (everyMs) timer = window.setTimeout(() => (document.hidden ? later() : ask()), everyMs);
    };
    const ask = (): Promise<void> =>
      call<T>(route).then(
        (data) => {
          if (!isWanted) return;
          setLoaded({ route, data });
          later();
        },
        (error: Error) => {
          if (!isWanted) return;
          const isGone = error instanceof Refusal && error.status === 404;
          setLoaded((old) => ({ route, error, data: old.route === route && !isGone ? old.data : undefined }));
          if (!isLoggedOut(error)) later();
        },
      );
    void ask();
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [route, everyMs, on, round.use()]);
  return loaded;
}
