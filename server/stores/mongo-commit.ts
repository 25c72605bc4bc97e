/** Makes one attempt to store each group, and finds out what became of it. */
import { idOf } from "../../shared/define/refs.ts";
import { isMetaroomError, messageOf } from "../../shared/errors.ts";
import { randomId } from "../../shared/ids.ts";
import { AddressMap } from "./addresses.ts";
import { taken } from "./index-entries.ts";
import type { Database } from "./mongo-database.ts";
import { CODES, codeOf, DUPLICATE_KEY, isConcernError, mayPass } from "./mongo-errors.ts";
import { isLarge } from "./mongo-large-patches.ts";
import { byType, sendSingles, sendTransaction, type Shortfall } from "./mongo-send.ts";
import { waitUntilEnded } from "./mongo-watchdog.ts";
import { type Head, judgeRevisions, refusal } from "./patch.ts";
import type { Outcome, Write } from "./store.ts";

/**
 * MongoDB makes the writes of a bulk one after the other, so a locked document stops all behind it. A bulk
 * gets this long, and is then sent again in parts, until the slow write is alone.
 */
const BULK_MS = 500;
const PARTS = 32;
/** A transaction costs as much as a dozen writes, so up to this many groups share one. */
const GROUPS_PER_TRANSACTION = 32;

export interface Attempt {
  readonly group: readonly Write[];
  /** It is set when the attempt has ended, and nothing of it runs in MongoDB any more. */
  outcome?: Outcome | "unknown";
  /** Resolves when this attempt, and those that were sent along with it, have ended. */
  ended?: Promise<void>;
}

async function readHeads(
  { collections, read }: Database,
  writes: readonly Write[],
): Promise<AddressMap<Head>> {
  const heads = new AddressMap<Head>();
  for (const [type, ofType] of byType(writes, (write) => write.type)) {
    const filter = { _id: { $in: ofType.map((write) => write.key) } };
    const fields = { projection: { revision: 1, writer: 1 }, batchSize: ofType.length + 1 };
    const rows = await read((options) =>
      collections
        .of(type)
        .find(filter, { ...options, ...fields })
        .toArray(),
    );
    for (const { _id, revision, writer } of rows) heads.set({ type, key: _id }, { revision, writer });
  }
  return heads;
}

function warnOfUnknown({ warn }: Database, write: Write, cause: unknown): void {
  warn(
    "MongoDB did not confirm a write. It is repeated, and its commands wait",
    write.type,
    cause,
    idOf(write),
  );
}

/** The outcome of a group whose documents are as they were. */
function judgeErrors(
  database: Database,
  group: readonly Write[],
  errors: Map<Write, Error>,
): Outcome | "unknown" {
  const write = group.find((each) => errors.has(each)) ?? group[0]!;
  const error = errors.get(write);
  if (isMetaroomError(error)) return error;
  if (codeOf(error) === DUPLICATE_KEY && messageOf(error).includes(" index: sortKeys.")) return taken(write);
  if (error && !mayPass(error)) {
    const code = codeOf(error);
    return refusal(write, `${messageOf(error).slice(0, 300)}${code ? ` (MongoDB error ${code})` : ""}`);
  }
  warnOfUnknown(database, write, error ?? "It was not applied, though the stored revision fits.");
  return "unknown";
}

function partsOf(attempts: readonly Attempt[], size: number): Attempt[][] {
  return Array.from({ length: Math.ceil(attempts.length / size) }, (_, index) =>
    attempts.slice(index * size, (index + 1) * size),
  );
}

async function attemptInParts(database: Database, attempts: readonly Attempt[]): Promise<void> {
  const parts = partsOf(attempts, Math.ceil(attempts.length / PARTS));
  await Promise.all(parts.map((part) => attemptTogether(database, part)));
}

/** Takes groups of several writes, or single writes of one type. It never rejects. */
async function attemptTogether(
  database: Database,
  attempts: readonly Attempt[],
  mayHurry = true,
): Promise<void> {
  const writes = attempts.flatMap((attempt) => attempt.group);
  const isTransaction = writes.length > attempts.length;
  const isShared = attempts.length > 1;
  // A transaction fails at once at a locked document, and a short limit could end it within its commit.
  const isHurried = mayHurry && isShared && !isTransaction;
  const comment = randomId(2);
  const maxTimeMS = isHurried ? Math.min(BULK_MS, database.maxTimeMS ?? BULK_MS) : database.maxTimeMS;
  try {
    let errors: Shortfall;
    try {
      errors = await (isTransaction
        ? sendTransaction(database, writes, { comment, maxTimeMS }, !isShared)
        : sendSingles(database, writes, { comment, maxTimeMS }));
    } catch (error) {
      const isLate = isHurried && codeOf(error) === CODES.MaxTimeMSExpired;
      // No one write is to blame for slow replication.
      if (isLate && isConcernError(error)) return await attemptTogether(database, attempts, false);
      if (!isLate && mayPass(error)) throw error;
      if (isShared) return await attemptInParts(database, attempts);
      errors = new Map([[writes[0]!, error as Error]]);
    }
    if (!errors) {
      for (const attempt of attempts) attempt.outcome = "stored";
      return;
    }
    // One group's trouble has undone the others' writes too.
    if (isTransaction && isShared) return await attemptInParts(database, attempts);
    // The documents come before the errors: a repeated insert, for one, fails because it has landed.
    const heads = await readHeads(database, writes);
    for (const attempt of attempts) {
      const { group } = attempt;
      attempt.outcome =
        judgeRevisions(group, (write) => heads.get(write)) ?? judgeErrors(database, group, errors);
    }
  } catch (error) {
    warnOfUnknown(database, writes[0]!, error);
    await waitUntilEnded(database, comment, error);
    for (const attempt of attempts) attempt.outcome = "unknown";
  }
}

/**
 * Small single writes go in one bulk write per type, and small groups share transactions. A group goes by itself if it
 * is large, or if it `isRepeat`: the trouble of another in its first transaction may last.
 */
export function startAttempts(database: Database, attempts: readonly Attempt[], isRepeat = false): void {
  const singles: Attempt[] = [];
  const groups: Attempt[] = [];
  for (const attempt of attempts) {
    const [first, second] = attempt.group;
    if (!first) attempt.outcome = "stored";
    else if (second && !database.transactions)
      attempt.outcome = refusal(first, "writing several entities at once needs a MongoDB replica set.");
    else if (attempt.group.some(isLarge)) attempt.ended = attemptTogether(database, [attempt]);
    else (second ? groups : singles).push(attempt);
  }
  const bulks = byType(singles, (attempt) => attempt.group[0]!.type).values();
  for (const together of [...bulks, ...partsOf(groups, isRepeat ? 1 : GROUPS_PER_TRANSACTION)]) {
    const ended = attemptTogether(database, together);
    for (const attempt of together) attempt.ended = ended;
  }
}
