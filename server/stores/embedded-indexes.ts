/** The embedded store's table of index entries. It changes in the same batch as the journal, so it needs no replay. */
import type { Address } from "../../shared/define/refs.ts";
import type { Batch } from "./embedded-batches.ts";
import type { Table } from "./embedded-tables.ts";
import { compareItems } from "./index-entries.ts";
import type { IndexCount, IndexItem, IndexRange } from "./store.ts";

type Key = Address["key"];
type Row = [key: Key, entry: string];

const nameOf = (type: string, slot: string, sort: string): string => `${type}\0${slot}\0${sort}`;
const sortOf = (key: Buffer): string => key.toString("latin1", key.lastIndexOf(0) + 1);

function boundsOf({ type, slot, from, before }: IndexRange): { start: Buffer; end: Buffer } {
  return { start: Buffer.from(nameOf(type, slot, from)), end: Buffer.from(nameOf(type, slot, before)) };
}

export function readIndex(table: Table, range: IndexRange, limit: number, reverse = false): IndexItem[] {
  const { start, end } = boundsOf(range);
  const bounds = reverse
    ? { start: end, end: start, reverse, exclusiveStart: true, inclusiveEnd: true }
    : { start, end };
  return Array.from(limit > 0 ? table.getRange({ ...bounds, limit }) : [], ({ key: name, value }) => {
    const [key, entry] = JSON.parse(value) as Row;
    return { key, sort: sortOf(name), entry };
  });
}

/** LMDB counts and skips without handing each key to JavaScript, but its count takes no limit. */
export function countIndex(table: Table, range: IndexRange, limit: number): IndexCount {
  const bounds = boundsOf(range);
  const [last] = table.getKeys({ ...bounds, offset: limit - 1, limit: 1 });
  return last ? { count: limit, last: sortOf(last) } : { count: table.getKeysCount(bounds) };
}

export class IndexWriter {
  readonly #table: Table;
  /** The holder of each sort key that a batch on its way changes. Until that lands, the table is behind. */
  readonly #landing = new Map<string, { readonly holder: Key | undefined }>();

  constructor(table: Table) {
    this.#table = table;
  }

  holderOf(type: string, slot: string, sort: string): Key | undefined {
    const name = nameOf(type, slot, sort);
    if (this.#landing.has(name)) return this.#landing.get(name)!.holder;
    const text = this.#table.get(Buffer.from(name));
    return text === undefined ? undefined : (JSON.parse(text) as Row)[0];
  }

  /** Follows a document's change from one set of entries to another. */
  update(
    batch: Batch,
    type: string,
    before: ReadonlyMap<string, IndexItem>,
    after: ReadonlyMap<string, IndexItem>,
  ): void {
    const set = (slot: string, { key, sort }: IndexItem, entry: string | undefined): void => {
      // An import can bring a second holder of a unique value, and must not take the first one's entry.
      if ((this.holderOf(type, slot, sort) ?? key) !== key) return;
      const name = nameOf(type, slot, sort);
      const landing = { holder: entry === undefined ? undefined : key };
      this.#landing.set(name, landing);
      batch.changes.push([
        this.#table,
        Buffer.from(name),
        entry && JSON.stringify([key, entry] satisfies Row),
      ]);
      batch.afterwards.push(() => this.#landing.get(name) === landing && this.#landing.delete(name));
    };
    compareItems(before, after, (slot, old, item) => {
      if (old && old.sort !== item?.sort) set(slot, old, undefined);
      if (item) set(slot, item, item.entry);
    });
  }
}
