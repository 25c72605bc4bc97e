import { resolve } from "node:path";
import type { Address } from "../../shared/define/refs.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { countIndex, readIndex } from "./embedded-indexes.ts";
import { entityKey, entityRange, numberKey, pastText, readEntityKey, readWakeKey } from "./embedded-keys.ts";
import { deleteNotes, getNote, listNotes, putNotes, swapNote } from "./embedded-notes.ts";
import { openTables, readDocument, replay, type Tables } from "./embedded-tables.ts";
import { EntityWriter } from "./embedded-writer.ts";
import { checkGameName, NO_WRITES } from "./guards.ts";
import { itemOf } from "./index-entries.ts";
import type { DumpItem, EntityDocument, Note, Store } from "./store.ts";

export interface EmbeddedOptions {
  readonly dataDir: string;
  readonly game: string;
  /** Opens beside a running server, and refuses to write. */
  readonly readOnly?: boolean;
}

/** What a process other than the writer must do to load. */
function loadFromDisk(tables: Tables, address: Address): EntityDocument | undefined {
  const transaction = tables.root.useReadTransaction();
  try {
    const changed = replay(tables, transaction, address).get(address);
    return changed?.document ?? readDocument(tables.entities.get(entityKey(address), { transaction }));
  } finally {
    transaction.done();
  }
}

function* snapshot(tables: Tables): Generator<DumpItem> {
  const transaction = tables.root.useReadTransaction();
  try {
    const changed = replay(tables, transaction);
    for (const { key, value } of tables.entities.getRange({ transaction })) {
      const address = readEntityKey(key);
      yield { ...address, document: changed.get(address)?.document ?? readDocument(value)! };
    }
    for (const { value } of tables.notes.getRange({ transaction })) yield { note: JSON.parse(value) as Note };
  } finally {
    transaction.done();
  }
}

/** The store for a single process: LMDB in the folder `dataDir/game`. */
export async function openEmbeddedStore({
  dataDir,
  game,
  readOnly = false,
}: EmbeddedOptions): Promise<Store> {
  checkGameName(game);
  const opened = await openTables(resolve(dataDir, game), readOnly);
  let writer: EntityWriter | undefined;
  try {
    if (!readOnly) writer = new EntityWriter(opened);
  } catch (error) {
    await opened.close();
    throw error;
  }
  let closing: Promise<void> | undefined;

  function tables(): Tables {
    if (closing) throw new MetaroomError("UNAVAILABLE", "The store is closed.");
    // LMDB keeps a view for a moment, which would hide what the server has just confirmed.
    if (readOnly) opened.root.resetReadTxn();
    return opened;
  }
  const entities = (): EntityWriter => (tables(), writer!);

  const load: EntityWriter["load"] = async (address, pick) =>
    readOnly ? pick(loadFromDisk(tables(), address)) : entities().load(address, pick);

  async function close(): Promise<void> {
    // The journal holds everything, so a checkpoint that fails loses nothing.
    await writer?.close().catch(() => {});
    await opened.close();
  }

  return {
    transactions: true,
    load: (address) => load(address, (document) => document),
    loadField: (address, field) => load(address, (document) => document?.[field]),
    commit: async (groups) => entities().commit(groups),
    async due(now, limit, reverse) {
      const edge = pastText(numberKey(now));
      const range = reverse ? { start: edge, reverse, limit } : { end: edge, limit };
      return [...tables().wake.getKeys(range).map(readWakeKey)];
    },
    keys: async (type, prefix, limit, after) => [
      ...tables()
        .entities.getKeys({ ...entityRange(type, prefix, after), limit })
        .map((key) => readEntityKey(key).key),
    ],
    erase: async ({ type, key }) => entities().replace([{ type, key }]),
    readIndex: async (range, limit, reverse) =>
      tables().indexes ? readIndex(opened.indexes!, range, limit, reverse) : [],
    countIndex: async (range, limit) =>
      tables().indexes ? countIndex(opened.indexes!, range, limit) : { count: 0 },
    readEntries: async (type, slot, keys) =>
      readOnly
        ? keys.flatMap((key) => itemOf(key, loadFromDisk(tables(), { type, key }), slot) ?? [])
        : entities().readEntries(type, slot, keys),
    putNote: async (note) => putNotes(tables(), [note]),
    swapNote: async (swap) => swapNote(tables(), swap),
    getNote: async (kind, id) => getNote(tables(), kind, id),
    listNotes: async (kind, filter = {}) => listNotes(tables(), kind, filter),
    deleteNotes: async (kind, filter) => deleteNotes(tables(), kind, filter),
    async *dump() {
      yield* snapshot(tables());
    },
    async restore(items) {
      await entities().replace(items.filter((item) => "document" in item));
      const notes = items.flatMap((item) => ("note" in item ? [item.note] : []));
      if (notes.length > 0) await putNotes(tables(), notes);
    },
    ping: async () => void tables(),
    close: () => (closing ??= close()),
    ...(readOnly && NO_WRITES),
  };
}
