import { createHash } from "node:crypto";
import mongoose, { type mongo } from "mongoose";
import type { Entity } from "../../shared/define/entity.ts";
import { isMetaroomError } from "../../shared/errors.ts";
import { Collections } from "./mongo-collections.ts";
import type { Database } from "./mongo-database.ts";
import { durableReads, waitForWriteConcern } from "./mongo-reads.ts";
import { startError } from "./mongo-start-errors.ts";
import { readUri, warnOfWeakSettings } from "./mongo-uri.ts";
import { CONNECTION_OPTIONS } from "./mongodb-internals.ts";
import { warningsTo, type StoreLog } from "./warnings.ts";

export interface MongoOptions {
  readonly uri: string;
  readonly game: string;
  /** The game's entities by type, from which MongoDB's models get their schemas. */
  readonly entities?: ReadonlyMap<string, Entity> | undefined;
  /** Refuses to write, and so needs only a user who may read. */
  readonly readOnly?: boolean;
  readonly log?: StoreLog;
}

/** The share of the driver's time-out that MongoDB may use. The rest is for the way there and back. */
const SERVER_SHARE = 0.8;

/** Throws what the first write would, for lack of rights or of members, and changes no data. */
async function checkWrites({ db, collections: { notes }, transactions, maxTimeMS }: Database): Promise<void> {
  // A linearizable read adds an entry to the oplog, so that the wait after it needs members that are alive.
  const level = transactions && db.writeConcern?.w !== 1 ? "linearizable" : "local";
  await notes.findOne({ _id: "" }, { readConcern: { level }, maxTimeMS });
  await waitForWriteConcern(notes, maxTimeMS);
  // Explaining an upsert needs the rights to insert and to update.
  const upsert = { update: notes.collectionName, updates: [{ q: { _id: "" }, u: {}, upsert: true }] };
  await db.command({ explain: upsert, verbosity: "queryPlanner" });
}

function countMembers({ hosts, passives = [], arbiters = [] }: mongo.Document): number | undefined {
  return hosts && [hosts, passives, arbiters].flat().length;
}

/** Connects, and throws `START_FAILED` unless this deployment and user can do what the store will ask. */
export async function openDatabase({
  uri,
  game,
  entities,
  readOnly = false,
  log,
}: MongoOptions): Promise<Database> {
  const warn = warningsTo(log);
  const connection = mongoose.createConnection();
  // Failures reach the caller of each operation; an event without a listener would end the process.
  connection.on("error", () => {});
  let closing: Promise<void> | undefined;
  try {
    const settings = readUri(uri);
    const { dbName, writeConcern } = settings;
    // It is a hash because the driver drops metadata that is too long.
    const signature = `metaroom-${createHash("sha256").update(`${dbName}.${game}`).digest("hex").slice(0, 24)}`;
    await connection.openUri(settings.uri, {
      ...settings.defaults,
      ...CONNECTION_OPTIONS,
      readPreference: "primary",
      ignoreUndefined: true,
      driverInfo: { name: signature },
    });
    const client = connection.getClient();
    const db = client.db(dbName, { writeConcern });
    const hello = await db.command({ hello: 1 });
    const collections = new Collections({ connection, db, game, entities, warn });
    // `hello` needs no login, and this does.
    await collections.types();
    const isSharded = hello.msg === "isdbgrid";
    const maxTimeMS = Math.ceil(client.options.socketTimeoutMS * SERVER_SHARE) || undefined;
    const database: Database = {
      client,
      db,
      collections,
      transactions: isSharded || hello.setName !== undefined,
      signature,
      maxTimeMS,
      read: durableReads({ client, notes: collections.notes, isSharded, writeConcern, readOnly, maxTimeMS }),
      warn,
      isClosed: () => closing !== undefined,
      close: () => (closing ??= connection.destroy()),
    };
    if (!readOnly) {
      await checkWrites(database);
      warnOfWeakSettings(settings, countMembers(hello), warn);
    }
    return database;
  } catch (error) {
    await connection.destroy().catch(() => {});
    throw isMetaroomError(error) ? error : startError(error, uri);
  }
}
