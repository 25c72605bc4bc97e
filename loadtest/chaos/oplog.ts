/** Reads a member's oplog, which is MongoDB's own record of its elections and its writes. */
import mongoose, { type mongo } from "mongoose";
import type { Mongod } from "../../test/support/mongod.ts";

/** An entry is known by its time and by the term of the primary that wrote it. */
export interface Entry {
  readonly ts: mongo.Timestamp;
  readonly t: number;
}

/** The first entry of each primary. */
export const ELECTIONS = { op: "n", "o.msg": "new primary" };
/** Writes to the servers' database, alone or in a batch or transaction. */
export const WRITES = { $or: [{ ns: /^metaroom\./ }, { "o.applyOps.ns": /^metaroom\./ }] };

export async function readOplog(node: Mongod, filter: mongo.Document): Promise<Entry[]> {
  const client = new mongoose.mongo.MongoClient(`mongodb://${node.host}/?directConnection=true`);
  try {
    const oplog = client.db("local").collection<Entry>("oplog.rs");
    return await oplog.find(filter, { projection: { ts: 1, t: 1 } }).toArray();
  } finally {
    await client.close();
  }
}

/** The time of the member's newest entry. */
export async function newestTime(node: Mongod): Promise<mongo.Timestamp> {
  return (await node.admin({ hello: 1 })).lastWrite.opTime.ts;
}
