import mongoose, { type mongo } from "mongoose";
import { isMetaroomError, messageOf, MetaroomError } from "../../shared/errors.ts";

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

export interface MongoConnection {
  readonly client: mongo.MongoClient;
  readonly db: mongo.Db;
  readonly transactions: boolean;
  close(): Promise<void>;
}

/** Drivers quote parts of a URI that they cannot parse, so every part of what may be a secret goes. */
function withoutSecrets(text: string, uri: string): string {
  const login = /^(?:[^:/]*:\/\/)?[^:]*:(.*)@/s.exec(uri)?.[1] ?? "";
  const options = [...uri.matchAll(/(?:password|properties)=([^&]*)/gi)].map((match) => match[1]!);
  return [login, ...options]
    .flatMap((secret) => [secret, ...secret.split(/[@:/?#&=,]/)])
    .filter((secret) => secret !== "")
    .reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
}

function remedyFor(error: unknown): string {
  const name = error instanceof Error ? error.name : "";
  if (/Selection|Network/.test(name)) return "Start MongoDB, or correct the host and port in MONGO_URI.";
  if (name === "MongoServerError") return "Check the user, password and authSource in MONGO_URI.";
  return "Write MONGO_URI as mongodb://user:password@host:27017/database, with special characters percent-encoded.";
}

export async function connectToMongo(uri: string): Promise<MongoConnection> {
  const sets = (option: string): boolean => new RegExp(`[?&](${option})=`, "i").test(uri);
  const connection = mongoose.createConnection();
  // Failures reach the caller of each operation; an event without a listener would end the process.
  connection.on("error", () => {});
  try {
    if (/[?&]w=0(&|$)/i.test(uri)) {
      throw new MetaroomError(
        "START_FAILED",
        "MONGO_URI sets w=0, so MongoDB would never say whether a write was stored. Remove it, or use w=1.",
      );
    }
    await connection.openUri(uri, {
      ...Object.fromEntries(Object.entries(DEFAULTS).filter(([option]) => !sets(option))),
      ...(!sets("w|journal") && { w: "majority", journal: true }),
      readPreference: "primary",
      ignoreUndefined: true,
    });
    const db = connection.db!;
    const hello = await db.command({ hello: 1 });
    // `hello` needs no login, and this does.
    await db.listCollections({}, { nameOnly: true, authorizedCollections: true }).toArray();
    return {
      client: connection.getClient(),
      db,
      transactions: hello.setName !== undefined || hello.msg === "isdbgrid",
      close: () => connection.destroy(),
    };
  } catch (error) {
    await connection.destroy().catch(() => {});
    if (isMetaroomError(error)) throw error;
    const cause = withoutSecrets(messageOf(error), uri).replace(/\.$/, "");
    throw new MetaroomError("START_FAILED", `Cannot use MongoDB: ${cause}. ${remedyFor(error)}`);
  }
}
