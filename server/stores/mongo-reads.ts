/**
 * Reads that are as safe as writes. A plain read sees what a crash or an election would still undo, so these
 * read the newest data and then wait until it meets the write concern.
 *
 * MongoDB's read concerns do not serve. `majority` can miss acknowledged writes, after an election or with
 * w=1, and does nothing on a standalone server. `linearizable` takes 100 ms whenever the majority needs the
 * primary's own journal, as in a set of one.
 */
import type { mongo } from "mongoose";
import type { NoteRow } from "./mongo-collections.ts";
import type { MongoSettings } from "./mongo-uri.ts";

/** Runs a query, which must use the options that it is given, and resolves once its result is durable. */
export type DurableRead = <Result>(query: (options: mongo.FindOptions) => Promise<Result>) => Promise<Result>;

interface Deployment {
  readonly client: mongo.MongoClient;
  readonly notes: mongo.Collection<NoteRow>;
  readonly isSharded: boolean;
  readonly writeConcern: MongoSettings["writeConcern"];
  readonly readOnly: boolean;
  readonly maxTimeMS: number | undefined;
}

/** A write that matches nothing still waits until all before it meets the write concern. No note has this id. */
export async function waitForWriteConcern(
  notes: mongo.Collection<NoteRow>,
  maxTimeMS?: number,
): Promise<void> {
  await notes.deleteOne({ _id: "" }, { maxTimeMS });
}

export function durableReads({
  client,
  notes,
  isSharded,
  writeConcern,
  readOnly,
  maxTimeMS,
}: Deployment): DurableRead {
  // A tool that only reads may not write, and in a sharded cluster the notes may be on another shard.
  if (readOnly || isSharded) {
    const level = writeConcern.w === 1 ? "local" : readOnly ? "majority" : "linearizable";
    return (query) => query({ readConcern: { level }, maxTimeMS });
  }
  let primaryChanges = 0;
  client.on("serverDescriptionChanged", ({ previousDescription, newDescription }) => {
    if (previousDescription.isWritable || newDescription.isWritable) primaryChanges++;
  });
  return async (query) => {
    for (;;) {
      const before = primaryChanges;
      const result = await query({ readConcern: { level: "local" }, maxTimeMS });
      await waitForWriteConcern(notes, maxTimeMS);
      // After an election or a restart in between, the wait says nothing about what was read.
      if (primaryChanges === before) return result;
    }
  };
}
