import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import mongoose from "mongoose";
import { freeze } from "./freeze.ts";
import { findProgram } from "./needs.ts";
import { freePort } from "./ports.ts";

export interface Mongod {
  /** Names the database `metaroom`. */
  readonly uri: string;
  pid(): number | undefined;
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

async function becomePrimary(port: number, initiate: boolean): Promise<void> {
  const host = `127.0.0.1:${port}`;
  const client = new mongoose.mongo.MongoClient(`mongodb://${host}/?directConnection=true`);
  try {
    const admin = client.db("admin");
    if (initiate) await admin.command({ replSetInitiate: { _id: "rs0", members: [{ _id: 0, host }] } });
    const deadline = Date.now() + 45_000;
    while (!(await admin.command({ hello: 1 })).isWritablePrimary) {
      if (Date.now() > deadline) throw new Error("mongod did not become primary");
      await delay(50);
    }
  } finally {
    await client.close();
  }
}

/** A real MongoDB on a free loopback port, with its data in a temporary folder. */
export async function startMongod({ replicaSet = false }: { replicaSet?: boolean } = {}): Promise<Mongod> {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "metaroom-mongod-"));
  const args = ["--dbpath", folder, "--port", `${port}`, "--bind_ip", "127.0.0.1", "--nounixsocket"];
  args.push("--wiredTigerCacheSizeGB", "0.5", "--setParameter", "enableTestCommands=1");
  if (replicaSet) args.push("--replSet", "rs0", "--oplogSize", "256");
  let child: ChildProcess | undefined;
  const killNow = () => child?.kill("SIGKILL");
  process.on("exit", killNow);

  async function start(first: boolean): Promise<void> {
    child = spawn(findProgram("mongod") ?? "mongod", args, { stdio: ["ignore", "pipe", "ignore"] });
    await listening(child);
    if (replicaSet) await becomePrimary(port, first);
  }
  async function kill(): Promise<void> {
    if (child && killNow()) await once(child, "exit");
  }
  async function stop(): Promise<void> {
    await kill();
    process.off("exit", killNow);
    rmSync(folder, { recursive: true, force: true });
  }

  try {
    await start(true);
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    uri: `mongodb://127.0.0.1:${port}/metaroom${replicaSet ? "?replicaSet=rs0" : ""}`,
    pid: () => child?.pid,
    kill,
    restart: () => kill().then(() => start(false)),
    freeze: () => freeze(child),
    thaw: () => void child?.kill("SIGCONT"),
    stop,
  };
}
