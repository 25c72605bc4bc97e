/** How an operator's script tells the servers that it has edited documents. It needs neither Redis nor a replica set. */
import type { mongo } from "mongoose";
import { randomId } from "../../shared/ids.ts";
import type { NoteRow } from "./mongo-collections.ts";
import type { Database } from "./mongo-database.ts";
import { toNoteRow } from "./mongo-documents.ts";
import { FORMAT, type Edits } from "./store.ts";

/** The kind of note. Its id is an entity type, and its body changes with each edit of that type. */
const EDIT = "edit";

export async function announceEdit(
  notes: mongo.Collection<NoteRow>,
  type: string,
  session: mongo.ClientSession | undefined,
): Promise<void> {
  const { _id, ...row } = toNoteRow({ format: FORMAT, kind: EDIT, id: type, body: randomId() });
  await notes.replaceOne({ _id }, row, { upsert: true, session });
}

export function mongoEdits({ collections, maxTimeMS }: Database): Edits {
  const options = { readConcern: { level: "local" }, maxTimeMS } as const;
  return {
    async stamps() {
      const rows = await collections.notes.find({ kind: EDIT }, options).toArray();
      return new Map(rows.map(({ id, body }) => [id, body]));
    },
    async revisions(type, keys) {
      const fields = { projection: { revision: 1 }, batchSize: keys.length + 1 };
      const rows = await collections
        .of(type)
        .find({ _id: { $in: keys } }, { ...options, ...fields })
        .toArray();
      return new Map(rows.map(({ _id, revision }) => [_id, Number(revision)]));
    },
  };
}
