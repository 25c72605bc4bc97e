/**
 * Keeps the indexes true through an import. Entries arrive with their documents, but a unique value may then have two
 * holders: in an export that is no snapshot, or one in the export and one in the store. All but the export's first lose
 * their entry. The server then fills the index again, which reports them as it reports any duplicate.
 */
import { itemsOf } from "./index-entries.ts";
import { INDEX_NOTE, type DumpItem, type EntityDocument, type Note, type Store } from "./store.ts";

const UNIQUE_SLOT = /^[^:]*:[ad]+u/;

const isReady = (note: Note | undefined): boolean =>
  (note?.body as { isReady?: boolean } | undefined)?.isReady === true;

function without(document: EntityDocument, slots: readonly string[]): EntityDocument {
  const rest = (table: Record<string, string> = {}): Record<string, string> =>
    Object.fromEntries(Object.entries(table).filter(([slot]) => !slots.includes(slot)));
  return { ...document, sortKeys: rest(document.sortKeys), entries: rest(document.entries) };
}

export class ImportedIndexes {
  /** The export's holder of each unique value. */
  readonly #holders = new Map<string, string | number>();
  #hasIndexes = false;
  /** The types that may have entities without their entries. */
  readonly #incomplete = new Set<string>();
  /** What the store said of its indexes, if it held data. */
  #storedNotes: readonly Note[] | undefined;

  /** Gives an item of the export as it is to be stored. Call it for each, before `makeRoom`. */
  admit(item: DumpItem): DumpItem {
    this.#hasIndexes ||= "note" in item ? item.note.kind === INDEX_NOTE : !!item.document.sortKeys;
    return this.#unlist(item, true);
  }

  /** For a store that may hold data: takes the export's unique values from the entities that have them there. */
  async makeRoom(store: Store): Promise<void> {
    if (!this.#hasIndexes) return;
    this.#storedNotes = await store.listNotes(INDEX_NOTE);
    for await (const item of store.dump({ snapshot: false })) {
      if ("document" in item) this.#incomplete.add(item.type);
      const next = this.#unlist(item, false);
      if (next !== item) await store.restore([next]);
    }
  }

  /** Marks an index for filling if that is needed. It can be read meanwhile only if it was filled on both sides. */
  revise(item: DumpItem): DumpItem {
    if (!("note" in item) || item.note.kind !== INDEX_NOTE) return item;
    const { note } = item;
    if (!this.#incomplete.has(note.id.split(" ")[0]!)) return item;
    const stored = this.#storedNotes;
    const wasFilled = !stored || isReady(stored.find(({ id }) => id === note.id));
    return { note: { ...note, body: { version: 0, isReady: isReady(note) && wasFilled } } };
  }

  #unlist(item: DumpItem, isImported: boolean): DumpItem {
    if ("note" in item) return item;
    const lost: string[] = [];
    for (const [slot, { sort }] of itemsOf(item.key, item.document)) {
      if (!UNIQUE_SLOT.test(slot)) continue;
      const value = `${item.type} ${slot} ${sort}`;
      if ((this.#holders.get(value) ?? item.key) !== item.key) lost.push(slot);
      else if (isImported) this.#holders.set(value, item.key);
    }
    if (lost.length === 0) return item;
    this.#incomplete.add(item.type);
    return { ...item, document: without(item.document, lost) };
  }
}
