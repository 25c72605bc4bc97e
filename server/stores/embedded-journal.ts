import type { Batch } from "./embedded-batches.ts";
import { numberKey, readNumberKey } from "./embedded-keys.ts";
import type { Tables } from "./embedded-tables.ts";

const FIRST_KEY = Buffer.from("position");
/** Entries cut in one step, so that it does not hold up the event loop. */
const MAX_CUT = 2000;

/** The two ends of the journal. */
export class Journal {
  /** The position of the next entry. */
  position: number;
  /** Characters appended since it was opened. */
  appended = 0;
  readonly #tables: Tables;
  readonly #sizes = new Map<number, number>();
  #first: number;
  #overdrawn = 0;

  constructor(tables: Tables) {
    this.#tables = tables;
    const [last] = tables.journal.getKeys({ reverse: true, limit: 1 });
    this.#first = Number(tables.meta.get(FIRST_KEY) ?? 0);
    this.position = last ? readNumberKey(last) + 1 : this.#first;
  }

  get isEmpty(): boolean {
    return this.#first === this.position;
  }

  append(batch: Batch, text: string): void {
    this.#sizes.set(this.position, text.length);
    batch.put(this.#tables.journal, numberKey(this.position++), text);
    this.appended += text.length;
  }

  /**
   * Removes about `size` characters of the entries before `needed`. Each LMDB commit takes time in
   * proportion to the free pages, so a busy journal should free no faster than it fills.
   */
  cut(batch: Batch, needed: number, size: number): void {
    const start = this.#first;
    const end = Math.min(needed, start + MAX_CUT);
    let allowance = size - this.#overdrawn;
    for (; this.#first < end && allowance > 0; this.#first++) {
      allowance -= this.#sizes.get(this.#first) ?? 0;
      this.#sizes.delete(this.#first);
      batch.remove(this.#tables.journal, numberKey(this.#first));
    }
    this.#overdrawn = Math.max(0, -allowance);
    if (this.#first > start) batch.put(this.#tables.meta, FIRST_KEY, `${this.#first}`);
  }
}
