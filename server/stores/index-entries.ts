/** What every store reads out of a document or a write to keep its indexes. */
import type { Address } from "../../shared/define/refs.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";
import type { EntityDocument, IndexItem, Write } from "./store.ts";

type Tables = Partial<Pick<EntityDocument, "sortKeys" | "entries">>;
type Key = Address["key"];

export function itemOf(key: Key, document: Tables | undefined, slot: string): IndexItem | undefined {
  const [sort, entry] = [document?.sortKeys, document?.entries].map(
    (table) => isRecord(table) && table[slot],
  );
  return typeof sort === "string" && typeof entry === "string" ? { key, sort, entry } : undefined;
}

/** A document's entries by slot. */
export function itemsOf(key: Key, document: Tables | undefined): Map<string, IndexItem> {
  const slots = Object.keys(document?.sortKeys ?? {});
  const items = slots.map((slot) => [slot, itemOf(key, document, slot)] as const);
  return new Map(items.filter((pair): pair is [string, IndexItem] => pair[1] !== undefined));
}

/** Whether the write may change an entry. A new sort key always comes with its entry. */
export function touchesEntries(write: Write): boolean {
  if ("create" in write) return write.create.entries !== undefined;
  const { set, unset } = write.patch;
  return set.some(([path]) => path[0] === "entries") || unset.some((path) => path[0] === "entries");
}

/** Hears of each slot whose entry differs, with the old and the new one. */
export function compareItems(
  before: ReadonlyMap<string, IndexItem>,
  after: ReadonlyMap<string, IndexItem>,
  changed: (slot: string, old: IndexItem | undefined, item: IndexItem | undefined) => void,
): void {
  for (const slot of new Set([...before.keys(), ...after.keys()])) {
    const [old, item] = [before.get(slot), after.get(slot)];
    if (old?.sort !== item?.sort || old?.entry !== item?.entry) changed(slot, old, item);
  }
}

export function taken({ type, key }: Address): MetaroomError {
  return new MetaroomError("TAKEN", `Another ${type} holds a unique value that ${quote(key)} was to get.`);
}

function sortKeysSetBy(write: Write): [slot: string, sort: unknown][] {
  if ("create" in write) return Object.entries(write.create.sortKeys ?? {});
  return write.patch.set.flatMap(([[field, slot], value]): [string, unknown][] => {
    if (field !== "sortKeys") return [];
    return slot === undefined ? Object.entries(value ?? {}) : [[slot as string, value]];
  });
}

/**
 * Refuses the groups of one commit that give an entity another's sort key. Only those of a unique index can be
 * equal, since any other includes its entity's key.
 */
export function clashFinder(
  holderOf: (type: string, slot: string, sort: string) => Key | undefined,
): (group: readonly Write[]) => Error | undefined {
  const given = new Map<string, Key>();
  return (group) => {
    if (!group.some(touchesEntries)) return undefined;
    const own = new Map<string, Key>();
    for (const write of group) {
      for (const [slot, sort] of sortKeysSetBy(write)) {
        const name = `${write.type} ${slot} ${String(sort)}`;
        const holder = own.get(name) ?? given.get(name) ?? holderOf(write.type, slot, String(sort));
        if ((holder ?? write.key) !== write.key) return taken(write);
        own.set(name, write.key);
      }
    }
    for (const [name, key] of own) given.set(name, key);
    return undefined;
  };
}
