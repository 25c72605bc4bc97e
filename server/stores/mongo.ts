import type { mongo } from "mongoose";
import type { Address } from "../../shared/define/refs.ts";
import { firstDue } from "./addresses.ts";
import { checkGameName, NO_WRITES } from "./guards.ts";
import { trackedCommits } from "./mongo-attempts.ts";
import type { NoteRow } from "./mongo-collections.ts";
import { openDatabase, type MongoOptions } from "./mongo-connection.ts";
import type { Database } from "./mongo-database.ts";
import { fromNoteRow, noteRowId, toNoteRow } from "./mongo-documents.ts";
import { dump, putNotes, restore } from "./mongo-dump.ts";
import { mongoEdits } from "./mongo-edits.ts";
import { mongoIndexes } from "./mongo-indexes.ts";
import { mongoLoads } from "./mongo-loads.ts";
import type { NoteFilter, NoteSwap, Store } from "./store.ts";

function noteQuery(
  kind: string,
  { player, before, id }: NoteFilter & { id?: string },
): mongo.Filter<NoteRow> {
  return {
    kind: { $eq: kind },
    ...(id !== undefined && { _id: noteRowId(kind, id) }),
    ...(player !== undefined && { player: { $eq: player } }),
    ...(before !== undefined && { id: { $lt: before } }),
  };
}

/** To MongoDB, a limit of 0 means no limit. */
async function take<Row>(cursor: mongo.FindCursor<Row>, limit = Infinity): Promise<Row[]> {
  return limit <= 0 ? [] : cursor.limit(limit < 2 ** 31 ? limit : 0).toArray();
}

async function due(
  database: Database,
  now: number,
  limit: number,
  reverse?: boolean,
  readOnly?: boolean,
): Promise<Address[]> {
  const { collections, maxTimeMS, warn } = database;
  const options = {
    projection: { wakeAt: 1 },
    sort: { wakeAt: reverse ? -1 : 1 },
    readConcern: { level: "local" },
    maxTimeMS,
  } as const;
  async function dueOfType(type: string): Promise<(Address & { wakeAt: number })[]> {
    if (!readOnly) void collections.prepare(type);
    try {
      const rows = await take(collections.of(type).find({ wakeAt: { $lte: now } }, options), limit);
      return rows.map((row) => ({ type, key: row._id, wakeAt: Number(row.wakeAt) }));
    } catch (error) {
      warn(
        "MongoDB did not list the due entities of a type. Their reminders and messages wait until it does",
        type,
        error,
      );
      return [];
    }
  }
  return firstDue((await Promise.all((await collections.types()).map(dueOfType))).flat(), limit, reverse);
}

async function swapNote({ collections, maxTimeMS }: Database, swap: NoteSwap): Promise<boolean> {
  const { notes } = collections;
  await collections.prepareNotes();
  const { _id, ...row } = toNoteRow(swap.next ?? swap.read);
  if (!swap.read) {
    const added = await notes.updateOne({ _id }, { $setOnInsert: row }, { upsert: true, maxTimeMS });
    return added.upsertedCount === 1;
  }
  const unchanged = { _id, body: toNoteRow(swap.read).body };
  return swap.next
    ? (await notes.replaceOne(unchanged, row, { maxTimeMS })).matchedCount === 1
    : (await notes.deleteOne(unchanged, { maxTimeMS })).deletedCount === 1;
}

/** The store for production: one collection per entity type, named `game.type`. */
export async function openMongoStore(options: MongoOptions): Promise<Store> {
  checkGameName(options.game);
  const database = await openDatabase(options);
  const { collections, read, maxTimeMS } = database;
  const { notes } = collections;

  return {
    transactions: database.transactions,
    edits: mongoEdits(database),
    ...mongoLoads(database),
    commit: trackedCommits(database),
    due: (now, limit, reverse) => due(database, now, limit, reverse, options.readOnly),
    async keys(type, prefix, limit, after) {
      // The keys with a prefix are the first of those from the prefix on.
      const from = prefix ? { _id: { $gte: prefix } } : {};
      // MongoDB compares only within a type, and text sorts behind every number.
      const text = typeof after === "number" ? [{ _id: { $gte: "" } }] : [];
      const filter = after === undefined ? from : { ...from, $or: [{ _id: { $gt: after } }, ...text] };
      const rows = await read((options) =>
        take(
          collections.of(type).find(filter, { ...options, projection: { _id: 1 }, sort: { _id: 1 } }),
          limit,
        ),
      );
      return rows.map((row) => row._id).filter((key) => String(key).startsWith(prefix));
    },
    erase: async ({ type, key }) =>
      void (await collections.of(type).deleteOne({ _id: { $eq: key } }, { maxTimeMS })),
    ...mongoIndexes(database),
    putNote: (note) => putNotes(database, [note]),
    async addNote(note) {
      const { _id, ...row } = toNoteRow(note);
      await notes.updateOne({ _id }, { $setOnInsert: row }, { upsert: true, maxTimeMS });
    },
    swapNote: (swap) => swapNote(database, swap),
    async getNote(kind, id) {
      const row = await read((options) => notes.findOne({ _id: noteRowId(kind, id) }, options));
      return row ? fromNoteRow(row) : undefined;
    },
    async listNotes(kind, filter = {}) {
      const rows = await read((options) =>
        take(notes.find(noteQuery(kind, filter), options).sort({ id: -1 }), filter.limit),
      );
      return rows.map(fromNoteRow);
    },
    deleteNotes: async (kind, filter) =>
      void (await notes.deleteMany(noteQuery(kind, filter), { maxTimeMS })),
    dump: (options) => dump(database, options?.snapshot),
    restore: (items) => restore(database, items),
    ping: async () => void (await database.db.command({ ping: 1 })),
    close: database.close,
    ...(options.readOnly && NO_WRITES),
  };
}
