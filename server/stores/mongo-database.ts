import type { mongo } from "mongoose";
import type { Collections } from "./mongo-collections.ts";
import type { DurableRead } from "./mongo-reads.ts";
import type { Warn } from "./warnings.ts";

/** One game's connection to MongoDB. */
export interface Database {
  readonly client: mongo.MongoClient;
  /** It carries the write concern. */
  readonly db: mongo.Db;
  readonly collections: Collections;
  readonly transactions: boolean;
  /** MongoDB shows this beside each of our sessions. It is the same for every process of this game and database. */
  readonly signature: string;
  /** Makes MongoDB give up an operation a little before the driver stops waiting for it. */
  readonly maxTimeMS: number | undefined;
  readonly read: DurableRead;
  readonly warn: Warn;
  isClosed(): boolean;
  close(): Promise<void>;
}
