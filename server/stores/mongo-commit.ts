import { setTimeout as delay } from "node:timers/promises";
import mongoose, { type mongo } from "mongoose";
import type { Collections } from "./mongo-collections.ts";
import type { MongoConnection } from "./mongo-connection.ts";
import { type Operation, toOperation } from "./mongo-documents.ts";
import { isResultOf, refusal } from "./patch.ts";
import type { Outcome, Write } from "./store.ts";

const { MongoBulkWriteError, MongoError } = mongoose.mongo;

const DUPLICATE_KEY = 11000;
/**
 * Errors that the write or the document is to blame for: a bad value, path, depth or size, or an operator's
 * validator. Any other may pass, so it leaves the outcome unknown.
 */
const REFUSALS = new Set([2, 9, 14, 15, 22, 28, 40, 52, 55, 56, 57, 66, 121, 10334, 16755, 17419, 17420]);

/** How long a transaction is tried again after meeting another. */
const RETRY_MS = 4000;

export interface Database extends MongoConnection {
  readonly collections: Collections;
}

interface Step {
  readonly write: Write;
  readonly operation: Operation;
}

function byType<Item extends Step>(steps: readonly Item[]): [string, Item[]][] {
  const types = new Map<string, Item[]>();
  for (const step of steps) {
    const list = types.get(step.write.type);
    if (list) list.push(step);
    else types.set(step.write.type, [step]);
  }
  return [...types];
}

/** Like `Promise.all`, but nothing is still running when it throws. */
async function all(work: Promise<unknown>[]): Promise<void> {
  for (const result of await Promise.allSettled(work)) if (result.status === "rejected") throw result.reason;
}

/** Sends writes of one type. Gives nothing if all were applied, or else the refusals among them. */
async function send(
  { collections }: Database,
  steps: readonly Step[],
  session?: mongo.ClientSession,
): Promise<Map<Write, Error> | undefined> {
  const refused = new Map<Write, Error>();
  try {
    const result = await collections.of(steps[0]!.write.type).bulkWrite(
      steps.map((step) => step.operation),
      { ordered: session !== undefined, session },
    );
    return result.insertedCount + result.matchedCount === steps.length ? undefined : refused;
  } catch (error) {
    if (!(error instanceof MongoBulkWriteError) || error.result.getWriteConcernError()) throw error;
    const errors = [error.writeErrors].flat();
    if (errors.length === 0) throw error;
    for (const { code, index, errmsg = "" } of errors) {
      if (code !== DUPLICATE_KEY && !REFUSALS.has(code)) throw error;
      if (code === DUPLICATE_KEY && errmsg.includes(" index: _id_ ")) continue;
      refused.set(steps[index]!.write, refusal(steps[index]!.write, errmsg.slice(0, 300)));
    }
    return refused;
  }
}

/** Which of these writes of one type are stored, and durably so. */
async function readBack({ collections }: Database, steps: readonly Step[]): Promise<Write[]> {
  const writes = steps.map((step) => step.write);
  const collection = collections.of(writes[0]!.type);
  const rows = await collection
    .find({ _id: { $in: writes.map((write) => write.key) } }, { projection: { revision: 1, writer: 1 } })
    .toArray();
  const heads = new Map(rows.map(({ _id, revision, writer }) => [_id, { revision, writer }]));
  const found = writes.filter((write) => isResultOf(write, heads.get(write.key)));
  if (found.length === 0) return found;
  // A read also sees what a crash would still undo. An update that changes nothing waits for the write concern.
  const { matchedCount } = await collection.bulkWrite(
    found.map(({ key, revision, writer }) => ({
      updateOne: { filter: { _id: key, revision: revision + 1, writer }, update: { $set: { writer } } },
    })),
    { ordered: false },
  );
  if (matchedCount < found.length)
    throw new Error("A document changed while a write to it was being checked.");
  return found;
}

async function commitSingles(database: Database, steps: readonly Step[]): Promise<(write: Write) => Outcome> {
  await database.collections.prepare(steps[0]!.write.type);
  const refused = await send(database, steps);
  if (!refused) return () => "stored";
  const stored = new Set(await readBack(database, steps));
  return (write) => (stored.has(write) ? "stored" : (refused.get(write) ?? "conflict"));
}

/** Gives nothing if the transaction was committed, or else the refusals that ended it. */
async function transact(
  database: Database,
  types: [string, Step[]][],
): Promise<Map<Write, Error> | undefined> {
  const session = database.client.startSession();
  try {
    session.startTransaction({ readConcern: { level: "local" }, writeConcern: database.db.writeConcern });
    for (const [, steps] of types) {
      const refused = await send(database, steps, session);
      if (refused) return refused;
    }
    // If its result is unknown this throws, and the repeated call finds out.
    await session.commitTransaction();
    return undefined;
  } finally {
    // Aborts what was not committed.
    await session.endSession();
  }
}

async function commitGroup(database: Database, steps: readonly Step[]): Promise<Outcome> {
  const types = byType(steps);
  await all(types.map(([type]) => database.collections.prepare(type)));
  const deadline = performance.now() + RETRY_MS;
  for (let pause = 2; ; pause = Math.min(pause * 2, 200)) {
    try {
      const refused = await transact(database, types);
      if (!refused) return "stored";
      const stored = await Promise.all(types.map(([, ofType]) => readBack(database, ofType)));
      return stored.flat().length === steps.length ? "stored" : ([...refused.values()][0] ?? "conflict");
    } catch (error) {
      const isTransient = error instanceof MongoError && error.hasErrorLabel("TransientTransactionError");
      if (!isTransient || performance.now() > deadline) throw error;
      await delay(pause * (0.5 + Math.random()));
    }
  }
}

/** Single writes go in one bulk write per type, and each larger group in a transaction of its own. */
export async function commit(database: Database, groups: readonly (readonly Write[])[]): Promise<Outcome[]> {
  const outcomes: Outcome[] = groups.map(() => "stored");
  const singles: (Step & { index: number })[] = [];
  const work: Promise<unknown>[] = [];
  groups.forEach((group, index) => {
    const steps: Step[] = [];
    for (const write of group) {
      const operation = toOperation(write);
      if (operation instanceof Error) return void (outcomes[index] = operation);
      steps.push({ write, operation });
    }
    if (steps.length === 0) return;
    if (steps.length === 1) singles.push({ write: steps[0]!.write, operation: steps[0]!.operation, index });
    else if (database.transactions)
      work.push(commitGroup(database, steps).then((got) => (outcomes[index] = got)));
    else
      outcomes[index] = refusal(group[0]!, "writing several entities at once needs a MongoDB replica set.");
  });
  for (const [, steps] of byType(singles)) {
    work.push(
      commitSingles(database, steps).then((outcomeOf) => {
        for (const { write, index } of steps) outcomes[index] = outcomeOf(write);
      }),
    );
  }
  await all(work);
  return outcomes;
}
