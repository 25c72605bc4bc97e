import type { Clock } from "../../../shared/clock.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { isTemporary } from "../../../shared/failures.ts";
import type { Store } from "../../stores/store.ts";
import type { Log } from "../support/log.ts";
import type { Directory } from "./directory.ts";

const POLL_MS = 500;
const BATCH = 1000;
/** How long an entity that cannot be loaded is left alone, so that it does not crowd out the others. */
const REST_MS = 30_000;
/** The same for one that is still due after it was woken, as it is while another process works on it. */
const PAUSE_MS = 2000;

export interface ScannerParts {
  readonly store: Pick<Store, "due">;
  readonly directory: Pick<Directory, "get">;
  readonly clock: Clock;
  readonly log: Log;
  /** Loads the entity on whichever process owns it. */
  wake(address: Address): Promise<unknown>;
}

/** Asks the store for unloaded entities whose reminders or messages are due, and wakes them. */
export class DueScanner {
  readonly #parts: ScannerParts;
  /** Entities that are left alone, each with the time until which it is. */
  readonly #resting = new Map<string, number>();
  /** The entities that the last scan woke. */
  #woken = new Set<string>();
  #isFailing = false;
  #scanning: Promise<void> | undefined;
  /** Cancels the next scan. There is none before the start and after the stop. */
  #cancel: (() => void) | undefined;

  constructor(parts: ScannerParts) {
    this.#parts = parts;
  }

  start(delay = 0): void {
    const { clock, log } = this.#parts;
    this.#cancel = clock.after(delay, () => {
      this.#scanning = this.#scan()
        .then(
          () => (this.#isFailing = false),
          (err: unknown) => {
            if (!this.#isFailing)
              log.warn({ err }, "Reminders and messages wait until the store says which are due");
            this.#isFailing = true;
          },
        )
        .then(() => this.#cancel && this.start(POLL_MS));
    });
  }

  async stop(): Promise<void> {
    this.#cancel?.();
    this.#cancel = undefined;
    await this.#scanning;
  }

  async #scan(): Promise<void> {
    const { store, clock, log, directory, wake } = this.#parts;
    const resting = this.#resting;
    const now = clock.now();
    for (const [id, until] of resting) if (until <= now) resting.delete(id);
    let asleep: Address[];
    // Those that are loaded or resting may stay overdue, and must not hide the ones behind them.
    for (let limit = BATCH; ; limit *= 2) {
      const due = await store.due(now, limit);
      asleep = due.filter((address) => !directory.get(idOf(address)) && !resting.has(idOf(address)));
      if (due.length < limit || asleep.length * 2 >= BATCH) break;
    }
    const ids = asleep.map(idOf);
    for (const id of ids) if (this.#woken.has(id)) resting.set(id, now + PAUSE_MS);
    this.#woken = new Set(ids);
    await Promise.all(
      asleep.map(({ type, key }) =>
        wake({ type, key }).catch((error: unknown) => {
          if (isTemporary(error)) return;
          const entity = idOf({ type, key });
          resting.set(entity, now + REST_MS);
          log.warn({ err: error, entity }, "An entity's reminders and messages wait until it can be loaded");
        }),
      ),
    );
  }
}
