/** What MONGO_URI asks for, and the defaults for what it leaves out. */
import mongoose, { type mongo } from "mongoose";
import { MetaroomError } from "../../shared/errors.ts";
import type { Warn } from "./warnings.ts";

/** What applies unless the URI sets it. Callers repeat failed calls, so the driver need not. */
const DEFAULTS = {
  serverSelectionTimeoutMS: 3000,
  connectTimeoutMS: 3000,
  waitQueueTimeoutMS: 4000,
  socketTimeoutMS: 5000,
  heartbeatFrequencyMS: 2000,
  retryWrites: false,
  retryReads: false,
  appName: "metaroom",
};

export interface MongoSettings {
  /** It has no `readConcernLevel`, which the driver would put even on the snapshot of an export. */
  readonly uri: string;
  readonly dbName: string;
  readonly defaults: Partial<typeof DEFAULTS>;
  readonly writeConcern: mongo.WriteConcernSettings & { w: mongo.W; journal: boolean };
  readonly ignoredReadConcern: string | undefined;
}

const nameOf = (option: string): string => [...new URLSearchParams(option).keys()].join().toLowerCase();

export function readUri(uri: string): MongoSettings {
  // The driver knows every spelling of each option. This client never connects.
  const { dbName, writeConcern, readConcern } = new mongoose.mongo.MongoClient(uri).options;
  const { w = "majority", journal = true, wtimeoutMS } = writeConcern ?? {};
  if (typeof w === "number" && w < 1) {
    throw new MetaroomError(
      "START_FAILED",
      `MONGO_URI sets w=${w}, so MongoDB would never say whether a write was stored. Remove it.`,
    );
  }
  const [address, ...query] = uri.split("?");
  const options = query
    .join("?")
    .split("&")
    .filter((option) => option && nameOf(option) !== "readconcernlevel");
  const names = options.map(nameOf);
  return {
    uri: options.length > 0 ? `${address}?${options.join("&")}` : address!,
    dbName,
    defaults: Object.fromEntries(
      Object.entries(DEFAULTS).filter(([name]) => !names.includes(name.toLowerCase())),
    ),
    writeConcern: { w, journal, wtimeoutMS },
    ignoredReadConcern: readConcern?.level,
  };
}

/** `members` is the size of the replica set, where that is known. */
export function warnOfWeakSettings(settings: MongoSettings, members: number | undefined, warn: Warn): void {
  const { w, journal } = settings.writeConcern;
  const isMajority = w === "majority" || (typeof w === "number" && w > 1 && w > (members ?? Infinity) / 2);
  if (!isMajority)
    warn(
      "MONGO_URI does not ask for a majority, so an election can lose confirmed commands. Remove w from it",
      `w=${w}`,
    );
  if (!journal)
    warn(
      "MONGO_URI does not ask for the journal, so a crash of MongoDB can lose confirmed commands. Remove that option",
      "journal=false",
    );
  const level = settings.ignoredReadConcern;
  if (level && level !== "majority" && level !== "linearizable")
    warn(
      "MONGO_URI sets a weak read concern, which is ignored: reads are as safe as writes. Remove it",
      `readConcernLevel=${level}`,
    );
}
