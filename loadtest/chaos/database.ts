/** The fleet's replica set of three, the ways to break it, and the count of what that did. */
import { setTimeout as sleep } from "node:timers/promises";
import { startReplicaSet, type ReplicaSet } from "../../test/support/mongod.ts";
import { until } from "../../test/support/until.ts";
import { ELECTIONS, newestTime, readOplog, WRITES, type Entry } from "./oplog.ts";

/** On a busy machine the set may hold an election of its own in the middle of a step, which is then repeated. */
const TRIES = 5;

export interface DatabaseCounts {
  /** Elections that somebody won, apart from those before the run. */
  readonly elections: number;
  /** Oplog entries of the servers' writes that a killed primary had and its successor lacked. */
  readonly undoneWrites: number;
}

export interface Database {
  readonly uri: string;
  readonly ports: readonly number[];
  stepDown(): Promise<void>;
  /** Resolves when the others have elected a new one. */
  killPrimary(): Promise<void>;
  /** Holds replication back for `heldMs` or more, then kills the primary. Resolves once writes were undone. */
  undoWrites(heldMs: number): Promise<void>;
  killAll(downMs: number): Promise<void>;
  /** Starts the members that were killed, waits until all have rejoined, and counts the new elections. */
  recover(): Promise<void>;
  counts(): DatabaseCounts;
  stop(): Promise<void>;
}

async function persist<Result>(step: () => Promise<Result>, tries = TRIES): Promise<Result> {
  try {
    return await step();
  } catch (error) {
    if (tries === 1) throw error;
    await sleep(1000);
    return persist(step, tries - 1);
  }
}

async function makeWhole(set: ReplicaSet): Promise<void> {
  await Promise.all(set.nodes.filter((node) => node.pid() === undefined).map((node) => node.restart()));
  await set.whole();
}

/** Gives the number of writes that the election undid, and throws if there were none. */
async function undoWrites(set: ReplicaSet, heldMs: number): Promise<number> {
  await makeWhole(set);
  let held: Entry[];
  try {
    const primary = await set.primary();
    const since = await newestTime(primary);
    await set.holdReplication();
    await sleep(heldMs);
    const others = set.nodes.filter((node) => node !== primary);
    const copied = (await Promise.all(others.map(newestTime))).reduce(
      (newest, time) => (time.greaterThan(newest) ? time : newest),
      since,
    );
    held = await until(async () => {
      const writes = await readOplog(primary, { ts: { $gt: copied }, ...WRITES });
      return writes.length > 0 ? writes : undefined;
    }, 15_000);
    await primary.kill();
  } finally {
    await persist(set.resumeReplication);
  }
  const kept = await persist(async () => readOplog(await set.primary(), { ts: { $gte: held[0]!.ts } }));
  const undone = held.filter(({ ts, t }) => !kept.some((entry) => entry.t === t && entry.ts.equals(ts)));
  if (undone.length === 0) throw new Error("The election undid no write, though replication was held back.");
  return undone.length;
}

export async function startDatabase(): Promise<Database> {
  const set = await startReplicaSet();
  const readTerms = (): Promise<number[]> =>
    persist(async () => (await readOplog(await set.primary(), ELECTIONS)).map(({ t }) => t));
  const terms = new Set(await readTerms());
  const termsBefore = terms.size;
  let undoneWrites = 0;
  return {
    uri: set.uri,
    ports: set.nodes.map(({ uri }) => Number(new URL(uri).port)),
    stepDown: async () => void (await persist(set.stepDown)),
    async killPrimary() {
      await (await set.primary()).kill();
      await persist(set.primary);
    },
    async undoWrites(heldMs) {
      undoneWrites += await persist(() => undoWrites(set, heldMs));
    },
    async killAll(downMs) {
      await Promise.all(set.nodes.map((node) => node.kill()));
      await sleep(downMs);
    },
    async recover() {
      await persist(() => makeWhole(set));
      for (const term of await readTerms()) terms.add(term);
    },
    counts: () => ({ elections: terms.size - termsBefore, undoneWrites }),
    stop: set.stop,
  };
}
