import { idOf, type Address } from "../../../shared/define/refs.ts";
import type { Runtime } from "../runtime.ts";

const POLL_MS = 500;
const BATCH = 1000;
/** How long an entity that cannot be loaded is left alone, so that it does not crowd out the others. */
const REST_MS = 30_000;

/** Wakes unloaded entities whose reminders or messages are due. Returns the function that stops it. */
export function startWaker(runtime: Runtime): () => Promise<void> {
  const { store, clock, directory, calls, log } = runtime;
  const resting = new Map<string, number>();
  let polling: Promise<void> | undefined;
  let cancel: () => void;

  const poll = async (): Promise<void> => {
    const now = clock.now();
    for (const [id, until] of resting) if (until <= now) resting.delete(id);
    let asleep: Address[];
    // Those that are loaded or resting may stay overdue, and must not hide the ones behind them.
    for (let limit = BATCH; ; limit *= 2) {
      const due = await store.due(now, limit);
      asleep = due.filter((address) => !directory.get(idOf(address)) && !resting.has(idOf(address)));
      if (due.length < limit || asleep.length * 2 >= BATCH) break;
    }
    const wake = ({ type, key }: Address): Promise<unknown> =>
      calls.wake({ type, key }).catch((error: { code?: string }) => {
        if (error.code !== "UNAVAILABLE") resting.set(idOf({ type, key }), now + REST_MS);
      });
    await Promise.all(asleep.map(wake));
  };

  const tick = (): void => {
    polling = poll()
      .catch((error: unknown) => log.debug({ err: error }, "The store could not be asked for due entities"))
      .then(() => {
        if (!runtime.stopping) cancel = clock.after(POLL_MS, tick);
      });
  };
  cancel = clock.after(0, tick);

  return async () => {
    cancel();
    await polling;
  };
}
