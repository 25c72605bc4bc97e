import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import mongoose, { type mongo } from "mongoose";
import { freeze } from "./freeze.ts";
import { findProgram } from "./needs.ts";
import { freePort } from "./ports.ts";
import { until } from "./until.ts";

export interface Mongod {
  /** Names the database `metaroom`. */
  readonly uri: string;
  /** Its address and port. */
  readonly host: string;
  pid(): number | undefined;
  /** Runs a command on its `admin` database. */
  admin(command: mongo.Document): Promise<mongo.Document>;
  /** SIGKILL. The data stays. */
  kill(): Promise<void>;
  /** Kills it if it runs, then starts it on the same data and port. */
  restart(): Promise<void>;
  /** SIGSTOP: sockets stay open and nothing answers. */
  freeze(): void;
  thaw(): void;
  /** Kills it and deletes the data. */
  stop(): Promise<void>;
}

export interface ReplicaSet {
  /** Names all members, and the database `metaroom`. */
  readonly uri: string;
  /** A member's `restart` resolves once it listens; `whole` waits until it has rejoined. */
  readonly nodes: readonly Mongod[];
  /** Waits until a member takes writes. */
  primary(): Promise<Mongod>;
  /** Waits until there is a primary and every other member is a secondary. */
  whole(): Promise<void>;
  /** Makes the primary hand over, and gives the new one. */
  stepDown(): Promise<Mongod>;
  /** Once this has resolved, no new write reaches a secondary. Elections still work. */
  holdReplication(): Promise<void>;
  /** Lets the members that run copy writes again. */
  resumeReplication(): Promise<void>;
  /** Kills all members and deletes their data. */
  stop(): Promise<void>;
}

const REPLICATED = ["--replSet", "rs0", "--oplogSize", "256"];
/** MongoDB's default election time-out is 10 s. A much shorter one than this deposes primaries on a busy machine. */
const ELECTIONS = { electionTimeoutMillis: 2500, heartbeatIntervalMillis: 250, catchUpTimeoutMillis: 1000 };

function listening(child: ChildProcess): Promise<void> {
  return new Promise((resolve, reject) => {
    let log = "";
    const read = (chunk: Buffer) => {
      log = log.slice(-4000) + chunk.toString();
      if (!log.includes("Waiting for connections")) return;
      child.stdout?.off("data", read).resume();
      resolve();
    };
    child.stdout?.on("data", read);
    child.once("error", reject).once("exit", () => reject(new Error(`mongod did not start:\n${log}`)));
  });
}

async function startNode(more: readonly string[]): Promise<Mongod> {
  const port = await freePort();
  const host = `127.0.0.1:${port}`;
  const folder = mkdtempSync(join(tmpdir(), "metaroom-mongod-"));
  const args = ["--dbpath", folder, "--port", `${port}`, "--bind_ip", "127.0.0.1", "--nounixsocket"];
  args.push("--wiredTigerCacheSizeGB", "0.5", "--setParameter", "enableTestCommands=1", ...more);
  let child: ChildProcess | undefined;
  let isFrozen = false;
  const killNow = () => child?.kill("SIGKILL");
  process.on("exit", killNow);

  async function start(): Promise<void> {
    isFrozen = false;
    child = spawn(findProgram("mongod") ?? "mongod", args, { stdio: ["ignore", "pipe", "ignore"] });
    await listening(child);
  }
  async function kill(): Promise<void> {
    if (child && killNow()) await once(child, "exit");
  }
  async function stop(): Promise<void> {
    await kill();
    process.off("exit", killNow);
    rmSync(folder, { recursive: true, force: true });
  }
  async function admin(command: mongo.Document): Promise<mongo.Document> {
    if (isFrozen || !isRunning(child)) throw new Error(`The mongod at ${host} is frozen or has ended.`);
    const client = new mongoose.mongo.MongoClient(`mongodb://${host}/?directConnection=true`);
    try {
      return await client.db("admin").command(command);
    } finally {
      await client.close();
    }
  }

  await start().catch((error: unknown) => stop().then(() => Promise.reject(error)));
  return {
    uri: `mongodb://${host}/metaroom`,
    host,
    pid: () => (isRunning(child) ? child?.pid : undefined),
    admin,
    kill,
    restart: () => kill().then(start),
    freeze: () => ((isFrozen = true), freeze(child)),
    thaw: () => ((isFrozen = false), void child?.kill("SIGCONT")),
    stop,
  };
}

function isRunning(child: ChildProcess | undefined): boolean {
  return child?.exitCode === null && child.signalCode === null;
}

/** A member that does not answer is neither primary nor secondary. */
function hello(node: Mongod): Promise<mongo.Document> {
  return node.admin({ hello: 1 }).catch(() => ({}));
}

/** A real replica set on free loopback ports, with short election time-outs. */
export async function startReplicaSet(size = 3): Promise<ReplicaSet> {
  const nodes: Mongod[] = [];
  const stop = async () => void (await Promise.all(nodes.map((node) => node.stop())));
  const running = () => nodes.filter((node) => node.pid() !== undefined);

  const primary = () =>
    until(async () => {
      const hellos = await Promise.all(nodes.map(hello));
      const primaries = nodes.filter((_, index) => hellos[index]!.isWritablePrimary);
      return primaries.length === 1 ? primaries[0] : undefined;
    });
  async function whole(): Promise<void> {
    for (const node of nodes)
      await until(() => hello(node).then((is) => is.isWritablePrimary || is.secondary));
    await primary();
  }
  async function stepDown(): Promise<Mongod> {
    const old = await primary();
    await old.admin({ replSetStepDown: 10, secondaryCatchUpPeriodSecs: 9 });
    const next = await primary();
    // It may stand for election again at once.
    if (next !== old) await old.admin({ replSetFreeze: 0 });
    return next;
  }
  async function holdReplication(): Promise<void> {
    const source = await primary();
    const others = running().filter((node) => node !== source);
    // A secondary that is still looking for a member to copy from would never reach the fail point.
    await source.admin({ appendOplogNote: 1, data: {}, writeConcern: { w: others.length + 1 } });
    for (const node of others) {
      const { count } = await node.admin({ configureFailPoint: "stopReplProducer", mode: "alwaysOn" });
      // This ends the fetch that is on its way.
      await source.admin({ appendOplogNote: 1, data: {}, writeConcern: { w: 1 } });
      await node.admin({ waitForFailPoint: "stopReplProducer", timesEntered: count + 1, maxTimeMS: 30_000 });
    }
  }
  async function resumeReplication(): Promise<void> {
    for (const node of running()) await node.admin({ configureFailPoint: "stopReplProducer", mode: "off" });
  }

  try {
    while (nodes.length < size) nodes.push(await startNode(REPLICATED));
    const members = nodes.map(({ host }, _id) => ({ _id, host }));
    const settings = size > 1 ? { ...ELECTIONS, chainingAllowed: false } : {};
    await nodes[0]!.admin({ replSetInitiate: { _id: "rs0", members, settings } });
    await whole();
  } catch (error) {
    await stop();
    throw error;
  }
  const uri = `mongodb://${nodes.map(({ host }) => host).join()}/metaroom?replicaSet=rs0`;
  return { uri, nodes, primary, whole, stepDown, holdReplication, resumeReplication, stop };
}

/**
 * One real MongoDB on a free loopback port, with its data in a temporary folder. With `auth`, a standalone
 * server asks for a login, and `admin` can create its first user.
 */
export async function startMongod({ replicaSet = false, auth = false } = {}): Promise<Mongod> {
  if (!replicaSet) return startNode(auth ? ["--auth"] : []);
  const { uri, nodes, whole } = await startReplicaSet(1);
  const node = nodes[0]!;
  return { ...node, uri, restart: () => node.restart().then(whole) };
}
