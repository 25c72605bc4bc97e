/** Puts writes on the wire, as one bulk write or as a transaction. */
import { setTimeout as delay } from "node:timers/promises";
import mongoose, { type mongo } from "mongoose";
import type { Database } from "./mongo-database.ts";
import { type Operation, toOperation } from "./mongo-documents.ts";
import { CODES, codeOf, hasLabel, isConcernError } from "./mongo-errors.ts";
import { isLarge, withFewPaths } from "./mongo-large-patches.ts";
import type { Write } from "./store.ts";

/** How long a transaction is tried again after meeting another. */
const RETRY_MS = 4000;

/**
 * Nothing if every write was applied. Otherwise the errors of single writes, which may be none: a write whose
 * revision has moved is no error to MongoDB, and it does not say which write that was.
 */
export type Shortfall = Map<Write, Error> | undefined;

export type SendOptions = Pick<mongo.BulkWriteOptions, "comment" | "maxTimeMS" | "session">;

interface Step {
  readonly write: Write;
  readonly operation: Operation;
}

export function byType<Item>(items: readonly Item[], typeOf: (item: Item) => string): Map<string, Item[]> {
  const types = new Map<string, Item[]>();
  for (const item of items) {
    const list = types.get(typeOf(item));
    if (list) list.push(item);
    else types.set(typeOf(item), [item]);
  }
  return types;
}

/** Leaves out the writes that cannot succeed, and gives the refusals among those. */
async function toSteps(database: Database, writes: readonly Write[]): Promise<[Step[], Map<Write, Error>]> {
  const steps: Step[] = [];
  const refused = new Map<Write, Error>();
  for (const write of writes) {
    const sent = isLarge(write) ? await withFewPaths(database, write) : write;
    const operation = sent instanceof Error ? sent : sent && toOperation(sent);
    if (operation instanceof Error) refused.set(write, operation);
    else if (operation) steps.push({ write, operation });
  }
  return [steps, refused];
}

async function bulkWrite(
  { collections }: Database,
  steps: readonly Step[],
  options: SendOptions,
): Promise<Shortfall> {
  try {
    const result = await collections.of(steps[0]!.write.type).bulkWrite(
      steps.map((step) => step.operation),
      { ...options, ordered: options.session !== undefined },
    );
    return result.insertedCount + result.matchedCount === steps.length ? undefined : new Map();
  } catch (error) {
    if (!(error instanceof mongoose.mongo.MongoBulkWriteError) || isConcernError(error)) throw error;
    const errors = [error.writeErrors].flat();
    // The time limit is that of the whole command, whichever write it is reported for.
    if (errors.length === 0 || error.code === CODES.MaxTimeMSExpired) throw error;
    return new Map(
      errors.map(({ index, code, errmsg }) => [
        steps[index]!.write,
        Object.assign(new Error(errmsg), { code }),
      ]),
    );
  }
}

/** Sends writes of one type that do not depend on each other. Throws if the command fails as a whole. */
export async function sendSingles(
  database: Database,
  writes: readonly Write[],
  options: SendOptions,
): Promise<Shortfall> {
  await database.collections.prepare(writes[0]!.type);
  const [steps, refused] = await toSteps(database, writes);
  const shortfall = steps.length > 0 ? await bulkWrite(database, steps, options) : undefined;
  return steps.length === writes.length ? shortfall : new Map([...refused, ...(shortfall ?? [])]);
}

async function transact(
  database: Database,
  types: Iterable<Step[]>,
  options: SendOptions,
): Promise<Shortfall> {
  const session = database.client.startSession();
  try {
    session.startTransaction({
      readConcern: { level: "local" },
      writeConcern: database.db.writeConcern,
      maxCommitTimeMS: options.maxTimeMS,
    });
    for (const steps of types) {
      const shortfall = await bulkWrite(database, steps, { ...options, session });
      if (shortfall) return shortfall;
    }
    await session.commitTransaction();
    return undefined;
  } finally {
    // Aborts what was not committed.
    await session.endSession();
  }
}

/**
 * Sends writes in one transaction, which is committed only if there is no shortfall. Unless it `isPatient`, meeting
 * another transaction counts as one.
 */
export async function sendTransaction(
  database: Database,
  writes: readonly Write[],
  options: SendOptions,
  isPatient: boolean,
): Promise<Shortfall> {
  // All slow work comes before the transaction, which would look abandoned if it paused.
  await Promise.all(writes.map(({ type }) => database.collections.prepare(type)));
  const [steps, refused] = await toSteps(database, writes);
  if (steps.length < writes.length) return refused;
  const types = byType(steps, (step) => step.write.type);
  const deadline = performance.now() + RETRY_MS;
  for (let pause = 2; ; pause = Math.min(pause * 2, 200)) {
    try {
      return await transact(database, types.values(), options);
    } catch (error) {
      // After a network error the statement may still be running, and the caller waits for its end.
      const isTransient = hasLabel(error, "TransientTransactionError") && codeOf(error) !== undefined;
      if (isTransient && !isPatient) return new Map();
      if (!isTransient || performance.now() > deadline) throw error;
      await delay(pause * (0.5 + Math.random()));
    }
  }
}
