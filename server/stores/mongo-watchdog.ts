import type { MongoConnection } from "./mongo-connection.ts";

const CHECK_MS = 1000;
/** Our transactions never pause between statements, so one that is idle this long has lost its process. */
const ABANDONED_MS = 2000;

/**
 * MongoDB keeps the locks of a killed or frozen process's transaction for a minute, and writes to its
 * documents wait. Aborting is always safe: an owner that lives on tries again.
 */
async function abortAbandoned({ client }: MongoConnection): Promise<void> {
  const admin = client.db("admin");
  const idle = { $gt: ABANDONED_MS * 1000 };
  const found = await admin
    .aggregate<{ lsid: { id: unknown } }>([
      { $currentOp: { idleSessions: true } },
      { $match: { appName: client.options.appName, active: false, "transaction.timeInactiveMicros": idle } },
    ])
    .toArray();
  if (found.length > 0) await admin.command({ killSessions: found.map(({ lsid }) => ({ id: lsid.id })) });
}

/** Gives a function that bounds the wait for a commit, and meanwhile clears what may hold it up. */
export function watchdog(connection: MongoConnection): <Result>(work: Promise<Result>) => Promise<Result> {
  const limit = connection.client.options.socketTimeoutMS || Infinity;
  let isClearing = false;
  function clear(): void {
    if (isClearing || !connection.transactions) return;
    isClearing = true;
    void abortAbandoned(connection)
      .catch(() => {})
      .then(() => (isClearing = false));
  }
  return (work) =>
    new Promise((resolve, reject) => {
      let waited = 0;
      const timer = setInterval(() => {
        if ((waited += CHECK_MS) <= limit) return clear();
        clearInterval(timer);
        reject(new Error(`MongoDB did not finish a write within ${limit} ms.`));
      }, CHECK_MS);
      void work.then(resolve, reject).finally(() => clearInterval(timer));
    });
}
