import type { mongo } from "mongoose";
import { MetaroomError } from "../../shared/errors.ts";
import type { Database } from "./mongo-database.ts";
import { fromNoteRow, fromRow, noteRowId, toNoteRow, toRow } from "./mongo-documents.ts";
import type { DumpItem, Note } from "./store.ts";

const SNAPSHOT_TOO_OLD = 239;

/** Fixes the snapshot's moment, and finds the types that existed at it. */
async function begin(
  database: Database,
  snapshot: boolean,
): Promise<{ types: string[]; session?: mongo.ClientSession }> {
  const { client, collections, transactions } = database;
  for (;;) {
    const types = await collections.types();
    if (!transactions || !snapshot) return { types };
    const session = client.startSession({ snapshot: true });
    let isFixed = false;
    try {
      await collections.notes.findOne({}, { session });
      isFixed = (await collections.types()).join() === types.join();
      if (isFixed) return { types, session };
    } finally {
      if (!isFixed) await session.endSession();
    }
  }
}

export async function* dump(database: Database, snapshot = true): AsyncGenerator<DumpItem> {
  const { types, session } = await begin(database, snapshot);
  // In key order, so that no document is missed or seen twice while others come and go.
  const options = { session, sort: { _id: 1 }, batchSize: 1000 } as const;
  try {
    for (const type of types) {
      for await (const row of database.collections.of(type).find({}, options)) {
        yield { type, key: row._id, document: fromRow(row) };
      }
    }
    for await (const row of database.collections.notes.find({}, options)) yield { note: fromNoteRow(row) };
  } catch (error) {
    if ((error as mongo.MongoError).code !== SNAPSHOT_TOO_OLD) throw error;
    throw new MetaroomError(
      "LIMIT_EXCEEDED",
      "The export took longer than MongoDB keeps a snapshot. Raise its minSnapshotHistoryWindowInSeconds.",
    );
  } finally {
    await session?.endSession();
  }
}

export async function putNotes({ collections, maxTimeMS }: Database, notes: readonly Note[]): Promise<void> {
  if (notes.length === 0) return;
  await collections.prepareNotes();
  await collections.notes.bulkWrite(
    notes.map((note) => ({
      replaceOne: {
        filter: { _id: noteRowId(note.kind, note.id) },
        replacement: toNoteRow(note),
        upsert: true,
      },
    })),
    { maxTimeMS },
  );
}

export async function restore(database: Database, items: readonly DumpItem[]): Promise<void> {
  const entities = items.filter((item) => "document" in item);
  for (const type of new Set(entities.map((item) => item.type))) {
    await database.collections.prepare(type);
    await database.collections.of(type).bulkWrite(
      entities
        .filter((item) => item.type === type)
        .map(({ key, document }) => ({
          replaceOne: { filter: { _id: key }, replacement: toRow(key, document), upsert: true },
        })),
    );
  }
  await putNotes(
    database,
    items.flatMap((item) => ("note" in item ? [item.note] : [])),
  );
}
