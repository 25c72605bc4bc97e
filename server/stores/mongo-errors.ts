/** What an error of MongoDB or its driver means for a write. */
import mongoose from "mongoose";

const { BSON, MongoBulkWriteError, MongoError, MongoInvalidArgumentError, MongoWriteConcernError } =
  mongoose.mongo;

export const DUPLICATE_KEY = 11_000;

/** The errors that are known to pass, by MongoDB's names for them. The write is not to blame for these. */
export const CODES = {
  // The network.
  HostUnreachable: 6,
  HostNotFound: 7,
  NetworkTimeout: 89,
  ClientDisconnect: 279,
  ConnectionError: 384,
  SocketException: 9001,
  // Elections, shutdown, and data that moves between shards.
  ShardNotFound: 70,
  CallbackCanceled: 90,
  ShutdownInProgress: 91,
  NotYetInitialized: 94,
  FailedToSatisfyReadPreference: 133,
  ReadConcernMajorityNotAvailableYet: 134,
  StaleEpoch: 150,
  PrimarySteppedDown: 189,
  StaleDbVersion: 249,
  NotWritablePrimary: 10107,
  InterruptedAtShutdown: 11600,
  InterruptedDueToReplStateChange: 11602,
  StaleConfig: 13388,
  NotPrimaryNoSecondaryOk: 13435,
  NotPrimaryOrSecondary: 13436,
  // Time-outs, and operations that somebody ended.
  LockTimeout: 24,
  CursorNotFound: 43,
  MaxTimeMSExpired: 50,
  WriteConcernFailed: 64,
  QueryPlanKilled: 175,
  NetworkInterfaceExceededTimeLimit: 202,
  CursorKilled: 237,
  ExceededTimeLimit: 262,
  TransactionExceededLifetimeLimitSeconds: 290,
  Interrupted: 11601,
  // Other operations that are in the way.
  LockBusy: 46,
  WriteConflict: 112,
  ConflictingOperationInProgress: 117,
  TransactionTooOld: 225,
  SnapshotUnavailable: 246,
  NoSuchTransaction: 251,
  PreparedTransactionInProgress: 267,
  // A server that is full or overloaded. Atlas reports its quotas and missing rights as AtlasError.
  ExceededMemoryLimit: 146,
  TooManyLogicalSessions: 261,
  TooManyFilesOpen: 264,
  TemporarilyUnavailable: 365,
  AtlasError: 8000,
  OutOfDiskSpace: 14031,
  // Rights and settings, which an operator can put back.
  UserNotFound: 11,
  Unauthorized: 13,
  AuthenticationFailed: 18,
  UnknownReplWriteConcern: 79,
  UnsatisfiableWriteConcern: 100,
  KeyNotFound: 211,
  UserWritesBlocked: 371,
  ReauthenticationRequired: 391,
} as const;

const PASSING_CODES = new Set<number>(Object.values(CODES));
const PASSING_LABELS = [
  "TransientTransactionError",
  "UnknownTransactionCommitResult",
  "RetryableWriteError",
  "SystemOverloadedError",
];

/** `bulkWrite` wraps whatever ended it, a network error too, in an error of its own. */
export function unwrap(error: unknown): unknown {
  return error instanceof MongoBulkWriteError && error.errorResponse instanceof Error
    ? error.errorResponse
    : error;
}

/** MongoDB's number for an error. It has none if MongoDB did not answer. */
export function codeOf(error: unknown): number | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === "number" ? code : undefined;
}

export function hasLabel(error: unknown, label: string): boolean {
  const cause = unwrap(error);
  return cause instanceof MongoError && cause.hasErrorLabel(label);
}

/** Whether the writes were made, and only the wait for the journal or for other members failed. */
export function isConcernError(error: unknown): boolean {
  if (error instanceof MongoBulkWriteError) return error.result.getWriteConcernError() !== undefined;
  return error instanceof MongoWriteConcernError;
}

/** Whether the same write may succeed later. If not, the error is a refusal of that write. */
export function mayPass(error: unknown): boolean {
  if (isConcernError(error) || PASSING_LABELS.some((label) => hasLabel(error, label))) return true;
  const code = codeOf(error);
  if (code !== undefined) return PASSING_CODES.has(code);
  const cause = unwrap(error);
  return !(cause instanceof BSON.BSONError || cause instanceof MongoInvalidArgumentError);
}
