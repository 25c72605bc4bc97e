import type { Clock } from "../../../shared/clock.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { isTemporary } from "../../../shared/failures.ts";
import type { Store } from "../../stores/store.ts";
import type { Log } from "../support/log.ts";
import type { Directory } from "./directory.ts";

const POLL_MS = 500;
/** The most entities that one scan wakes. Players' commands get their turn between two scans. */
const BATCH = 250;
/** How long an entity that cannot be loaded is left alone, so that it does not crowd out the others. */
const REST_MS = 30_000;
/** The same for one that is still due after it was woken, as it is while another process works on it. */
const PAUSE_MS = 2000;
/**
 * Within a backlog, the next scan waits this long for each entity that was listed and needed no waking. Those pile up
 * when entities are woken faster than their work is stored, so the scans slow down to the store's pace.
 */
const PASSED_OVER_MS = 0.05;

export interface ScannerParts {
  readonly store: Pick<Store, "due">;
  readonly directory: Pick<Directory, "get">;
  readonly clock: Clock;
  readonly log: Log;
  /** Loads the entity on whichever process owns it. */
  wake(address: Address): Promise<unknown>;
}

/** Scans that follow each other, from one end of the list of due entities. */
interface Lane {
  /** It starts with the entities that fell due last. */
  readonly reverse: boolean;
  /** The entities that its last scan woke. */
  woken: ReadonlySet<string>;
  scanning?: Promise<void>;
  /** Cancels its next scan. There is none before the start and after the stop. */
  cancel?: (() => void) | undefined;
}

/**
 * Asks the store for unloaded entities whose reminders or messages are due, and wakes them. One lane takes the longest
 * overdue, and goes on without a rest while there are more. For as long as that lane is busy, a second takes those that
 * fell due last, so that a turn clock does not wait behind a backlog.
 */
export class DueScanner {
  readonly #parts: ScannerParts;
  readonly #oldest: Lane = { reverse: false, woken: new Set() };
  readonly #latest: Lane = { reverse: true, woken: new Set() };
  /** Entities that are left alone, each with the time until which it is. */
  readonly #resting = new Map<string, number>();
  readonly #waking = new Set<string>();
  #hasBacklog = false;
  #isFailing = false;

  constructor(parts: ScannerParts) {
    this.#parts = parts;
  }

  start(): void {
    this.#schedule(this.#oldest, 0);
    this.#schedule(this.#latest, POLL_MS);
  }

  async stop(): Promise<void> {
    const lanes = [this.#oldest, this.#latest];
    for (const lane of lanes) {
      lane.cancel?.();
      lane.cancel = undefined;
    }
    await Promise.all(lanes.map(({ scanning }) => scanning));
  }

  #schedule(lane: Lane, delay: number): void {
    const { clock, log } = this.#parts;
    lane.cancel = clock.after(delay, () => {
      lane.scanning = this.#scan(lane)
        .catch((err: unknown) => {
          if (!this.#isFailing)
            log.warn({ err }, "Reminders and messages wait until the store says which are due");
          this.#isFailing = true;
          return POLL_MS;
        })
        .then((pause) => lane.cancel && this.#schedule(lane, pause));
    });
  }

  /** Wakes one batch, and gives the time until the lane's next scan. */
  async #scan(lane: Lane): Promise<number> {
    if (lane.reverse && !this.#hasBacklog && this.#waking.size === 0) return POLL_MS;
    const now = this.#parts.clock.now();
    for (const [id, until] of this.#resting) if (until <= now) this.#resting.delete(id);
    const { asleep, passedOver } = await this.#list(now, lane.reverse);
    this.#isFailing = false;
    const isFull = asleep.length >= BATCH;
    if (!lane.reverse) this.#hasBacklog = isFull;
    const batch = asleep.slice(0, BATCH);
    const ids = batch.map(idOf);
    for (const id of ids) if (lane.woken.has(id)) this.#resting.set(id, now + PAUSE_MS);
    lane.woken = new Set(ids);
    await Promise.all(batch.map((address) => this.#wake(address, now)));
    return isFull && !lane.reverse ? Math.min(passedOver * PASSED_OVER_MS, POLL_MS) : POLL_MS;
  }

  /** At least a batch of the due entities that need waking, or else all of them. */
  async #list(now: number, reverse: boolean): Promise<{ asleep: Address[]; passedOver: number }> {
    const { store, directory } = this.#parts;
    const isAsleep = (id: string): boolean =>
      !directory.get(id) && !this.#resting.has(id) && !this.#waking.has(id);
    // Those that are loaded or resting may stay overdue, and must not hide the ones behind them.
    for (let limit = BATCH * 2; ; limit *= 2) {
      const due = await store.due(now, limit, reverse);
      const asleep = due.filter((address) => isAsleep(idOf(address)));
      if (due.length < limit || asleep.length >= BATCH)
        return { asleep, passedOver: due.length - asleep.length };
    }
  }

  async #wake({ type, key }: Address, now: number): Promise<void> {
    const { wake, log } = this.#parts;
    const entity = idOf({ type, key });
    this.#waking.add(entity);
    try {
      await wake({ type, key });
    } catch (error) {
      if (isTemporary(error)) return;
      this.#resting.set(entity, now + REST_MS);
      log.warn({ err: error, entity }, "An entity's reminders and messages wait until it can be loaded");
    } finally {
      this.#waking.delete(entity);
    }
  }
}
