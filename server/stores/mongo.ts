import type { mongo } from "mongoose";
import { earliest } from "./addresses.ts";
import { checkGameName, NO_WRITES } from "./guards.ts";
import { Collections, type NoteRow } from "./mongo-collections.ts";
import { commit } from "./mongo-commit.ts";
import { connectToMongo } from "./mongo-connection.ts";
import { fromNoteRow, noteRowId } from "./mongo-documents.ts";
import { dump, putNotes, restore } from "./mongo-dump.ts";
import { foldedLoads } from "./mongo-loads.ts";
import { watchdog } from "./mongo-watchdog.ts";
import type { NoteFilter, Store } from "./store.ts";

export interface MongoOptions {
  readonly uri: string;
  readonly game: string;
  /** Refuses to write, and so needs only a user who may read. */
  readonly readOnly?: boolean;
}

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

/** The store for production: one collection per entity type, named `game.type`. */
export async function openMongoStore({ uri, game, readOnly = false }: MongoOptions): Promise<Store> {
  checkGameName(game);
  const connection = await connectToMongo(uri);
  const collections = new Collections(connection.db, game);
  const database = { ...connection, collections };
  const watch = watchdog(connection);
  let closing: Promise<void> | undefined;

  async function dueOfType(type: string, now: number, limit: number) {
    if (!readOnly) await collections.prepare(type);
    const cursor = collections.of(type).find({ wakeAt: { $lte: now } }, { projection: { wakeAt: 1 } });
    const rows = await take(cursor.sort({ wakeAt: 1 }), limit);
    return rows.map((row) => ({ type, key: row._id, wakeAt: Number(row.wakeAt) }));
  }

  return {
    transactions: connection.transactions,
    load: foldedLoads(collections),
    commit: (groups) => watch(commit(database, groups)),
    async due(now, limit) {
      const types = await collections.types();
      return earliest((await Promise.all(types.map((type) => dueOfType(type, now, limit)))).flat(), limit);
    },
    async keys(type, prefix, limit) {
      // The keys with a prefix are the first of those from the prefix on.
      const cursor = collections.of(type).find(prefix ? { _id: { $gte: prefix } } : {});
      const rows = await take(cursor.project<{ _id: string | number }>({ _id: 1 }).sort({ _id: 1 }), limit);
      return rows.map((row) => row._id).filter((key) => String(key).startsWith(prefix));
    },
    erase: async ({ type, key }) => void (await collections.of(type).deleteOne({ _id: { $eq: key } })),
    putNote: (note) => putNotes(database, [note]),
    async getNote(kind, id) {
      const row = await collections.notes.findOne({ _id: noteRowId(kind, id) });
      return row ? fromNoteRow(row) : undefined;
    },
    async listNotes(kind, filter = {}) {
      const cursor = collections.notes.find(noteQuery(kind, filter)).sort({ id: -1 });
      return (await take(cursor, filter.limit)).map(fromNoteRow);
    },
    deleteNotes: async (kind, filter) => void (await collections.notes.deleteMany(noteQuery(kind, filter))),
    dump: () => dump(database),
    restore: (items) => restore(database, items),
    ping: async () => void (await connection.db.command({ ping: 1 })),
    close: () => (closing ??= connection.close()),
    ...(readOnly && NO_WRITES),
  };
}
