import type { Address } from "../../shared/define/refs.ts";
import { AddressMap } from "./addresses.ts";
import { compareItems } from "./index-entries.ts";
import type { IndexItem, IndexRange } from "./store.ts";

/** The index of the first item that does not sort before `sort`. */
function find(items: readonly IndexItem[], sort: string): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle]!.sort < sort) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The memory store's indexes: a sorted array for each slot. */
export class MemoryIndexes {
  readonly #slots = new AddressMap<IndexItem[]>();

  holderOf(type: string, slot: string, sort: string): Address["key"] | undefined {
    const items = this.#itemsOf(type, slot);
    const item = items[find(items, sort)];
    return item?.sort === sort ? item.key : undefined;
  }

  /** Follows a document's change from one set of entries to another. */
  update(type: string, before: ReadonlyMap<string, IndexItem>, after: ReadonlyMap<string, IndexItem>): void {
    compareItems(before, after, (slot, old, item) => {
      const items = this.#itemsOf(type, slot);
      this.#slots.set({ type, key: slot }, items);
      if (old && this.holderOf(type, slot, old.sort) === old.key) items.splice(find(items, old.sort), 1);
      if (item && this.holderOf(type, slot, item.sort) === undefined)
        items.splice(find(items, item.sort), 0, item);
    });
  }

  read({ type, slot, from, before }: IndexRange, limit: number, reverse = false): IndexItem[] {
    const items = this.#itemsOf(type, slot);
    const [start, end] = [find(items, from), find(items, before)];
    if (reverse) return items.slice(Math.max(start, end - limit), end).reverse();
    return items.slice(start, Math.min(end, start + limit));
  }

  #itemsOf(type: string, slot: string): IndexItem[] {
    return this.#slots.get({ type, key: slot }) ?? [];
  }
}
