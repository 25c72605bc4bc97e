import type { Address } from "../../shared/define/refs.ts";
import { AddressMap, compareKeys, firstDue } from "./addresses.ts";
import { clashFinder, itemOf, itemsOf } from "./index-entries.ts";
import { MemoryIndexes } from "./memory-indexes.ts";
import { applyPatch, copyJson, firstDocument, judge } from "./patch.ts";
import type { DumpItem, EntityDocument, Note, NoteFilter, Outcome, Store, Write } from "./store.ts";
import { isUnchanged } from "./store.ts";

/** A store that lasts as long as the process or the page. */
export function memoryStore(): Store {
  const documents = new AddressMap<EntityDocument>();
  const indexes = new MemoryIndexes();
  const notes = new AddressMap<Note>();
  const putNote = (note: Note): void => notes.set({ type: note.kind, key: note.id }, copyJson(note));

  /** Runs a change to a document, and has the indexes follow. */
  function change(address: Address, work: () => void): void {
    const before = itemsOf(address.key, documents.get(address));
    work();
    indexes.update(address.type, before, itemsOf(address.key, documents.get(address)));
  }

  function commitGroup(group: readonly Write[]): Outcome {
    const findClash = clashFinder((type, slot, sort) => indexes.holderOf(type, slot, sort));
    const outcome = judge(group, (address) => documents.get(address)) ?? findClash(group);
    if (outcome) return outcome;
    for (const write of group) {
      change(write, () => {
        if ("create" in write) documents.set(write, copyJson(firstDocument(write)));
        else applyPatch(documents.get(write)!, write.patch, write.writer);
      });
    }
    return "stored";
  }

  function findNotes(kind: string, { player, before, id }: NoteFilter & { id?: string }): Note[] {
    return (id === undefined ? notes.keysOf(kind) : [id])
      .flatMap((key) => notes.get({ type: kind, key }) ?? [])
      .filter((note) => player === undefined || note.player === player)
      .filter((note) => before === undefined || compareKeys(note.id, before) < 0)
      .sort((a, b) => compareKeys(b.id, a.id));
  }

  return {
    transactions: true,
    load: async (address) => copyJson(documents.get(address)),
    loadField: async (address, field) => copyJson(documents.get(address)?.[field]),
    commit: async (groups) => groups.map(commitGroup),
    async due(now, limit, reverse) {
      const due = [...documents].flatMap(([address, { wakeAt }]) =>
        typeof wakeAt === "number" && wakeAt <= now ? [{ ...address, wakeAt }] : [],
      );
      return firstDue(due, limit, reverse);
    },
    keys: async (type, prefix, limit, after) =>
      documents
        .keysOf(type)
        .filter((key) => (typeof key === "string" ? key.startsWith(prefix) : prefix === ""))
        .filter((key) => after === undefined || compareKeys(key, after) > 0)
        .sort(compareKeys)
        .slice(0, limit),
    erase: async (address) => change(address, () => documents.delete(address)),
    readIndex: async (range, limit, reverse) => indexes.read(range, limit, reverse),
    readEntries: async (type, slot, keys) =>
      keys.flatMap((key) => itemOf(key, documents.get({ type, key }), slot) ?? []),
    async countIndex(range, limit) {
      const items = indexes.read(range, limit);
      return items.length < limit ? { count: items.length } : { count: limit, last: items.at(-1)!.sort };
    },
    putNote: async (note) => putNote(note),
    async swapNote(swap) {
      const { kind: type, id: key } = swap.next ?? swap.read;
      if (!isUnchanged(swap, notes.get({ type, key }))) return false;
      if (swap.next) putNote(swap.next);
      else notes.delete({ type, key });
      return true;
    },
    getNote: async (kind, id) => copyJson(notes.get({ type: kind, key: id })),
    listNotes: async (kind, filter = {}) => copyJson(findNotes(kind, filter).slice(0, filter.limit)),
    async deleteNotes(kind, filter) {
      for (const { id } of findNotes(kind, filter)) notes.delete({ type: kind, key: id });
    },
    async *dump() {
      yield* copyJson<DumpItem[]>([
        ...[...documents].map(([address, document]) => ({ ...address, document })),
        ...[...notes].map(([, note]) => ({ note })),
      ]);
    },
    async restore(items) {
      for (const item of items) {
        if ("note" in item) putNote(item.note);
        else change(item, () => documents.set(item, copyJson(item.document)));
      }
    },
    async ping() {},
    async close() {},
  };
}
