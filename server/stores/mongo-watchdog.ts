/** Looks after the work that a broken connection or a dead process has left running in MongoDB. */
import { setTimeout as delay } from "node:timers/promises";
import mongoose from "mongoose";
import type { Database } from "./mongo-database.ts";
import { codeOf, unwrap } from "./mongo-errors.ts";

const CHECK_MS = 500;
/** Our transactions never pause between statements, so one that is idle this long has lost its process. */
const ABANDONED_MS = 2000;

/**
 * MongoDB keeps the locks of a killed or frozen process's transaction for a minute, and writes to its
 * documents wait. Aborting is always safe: an owner that lives on tries again.
 */
async function abortAbandoned({ client, signature }: Database): Promise<void> {
  const admin = client.db("admin");
  const abandoned = {
    "clientMetadata.driver.name": { $regex: signature },
    active: false,
    "transaction.timeInactiveMicros": { $gt: ABANDONED_MS * 1000 },
  };
  const found = await admin
    .aggregate<{ lsid: { id: unknown } }>([{ $currentOp: { idleSessions: true } }, { $match: abandoned }])
    .toArray();
  if (found.length > 0) await admin.command({ killSessions: found.map(({ lsid }) => ({ id: lsid.id })) });
}

/** Gives the function to call when a write is slow. It aborts this game's abandoned transactions. */
export function watchdog(database: Database): () => void {
  let nextCheck = 0;
  return () => {
    if (!database.transactions || performance.now() < nextCheck) return;
    nextCheck = Infinity;
    void abortAbandoned(database)
      .catch((error: unknown) => {
        const message =
          "MongoDB did not let abandoned transactions be aborted. One may hold its documents for a minute";
        // If MongoDB does not answer at all, the slow write reports that.
        if (codeOf(error) !== undefined) database.warn(message, "$currentOp", error);
      })
      .then(() => (nextCheck = performance.now() + CHECK_MS));
  };
}

/**
 * After a network error, waits until MongoDB no longer runs the command with this comment. `maxTimeMS` has
 * usually ended it by then, but MongoDB does not look at the time while it works on one document.
 */
export async function waitUntilEnded(database: Database, comment: string, failure: unknown): Promise<void> {
  if (!(unwrap(failure) instanceof mongoose.mongo.MongoNetworkError)) return;
  const pipeline = [
    { $currentOp: {} },
    { $match: { "command.comment": comment } },
    { $project: { opid: 1 } },
  ];
  while (!database.isClosed()) {
    try {
      if ((await database.client.db("admin").aggregate(pipeline).toArray()).length === 0) return;
    } catch (error) {
      if (codeOf(error) !== undefined)
        return database.warn(
          "MongoDB did not say whether a write still runs. It is repeated anyway",
          "$currentOp",
          error,
        );
    }
    await delay(CHECK_MS);
  }
}
