import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freeze } from "./freeze.ts";
import type { Mongod } from "./mongod.ts";
import { findProgram } from "./needs.ts";
import { freePort } from "./ports.ts";
import { start, type Started } from "./process.ts";
import { until } from "./until.ts";

/** It is killed, frozen and stopped like a `Mongod`, but keeps nothing: a restart leaves it empty. */
export interface RedisServer extends Omit<Mongod, "uri" | "host" | "admin"> {
  readonly url: string;
  readonly port: number;
  /** Sends one command, on a connection of its own. */
  call<Result = string>(...args: (string | number)[]): Promise<Result>;
}

export interface RedisOptions {
  readonly password?: string;
  /** Lines of its configuration file. */
  readonly config?: readonly string[];
  readonly isSentinel?: boolean;
}

const DATABASES = 256;

/** Loaded on demand, since most who import this file only start a Redis. A copy is cheaper than a new client. */
const makeTemplate = async () => (await import("redis")).createClient({ RESP: 2 });
let template: ReturnType<typeof makeTemplate> | undefined;

/** A plain connection, which does not come back once it has ended. */
export async function connectTo(url: string) {
  const client = (await (template ??= makeTemplate())).duplicate({
    url,
    socket: { reconnectStrategy: false },
  });
  await client.on("error", () => {}).connect();
  return {
    call: <Result = string>(...args: (string | number)[]) => client.sendCommand<Result>(args.map(String)),
    close: () => client.destroy(),
  };
}

export async function callOnce<Result>(url: string, ...args: (string | number)[]): Promise<Result> {
  const { call, close } = await connectTo(url);
  return call<Result>(...args).finally(close);
}

/** A real Redis on a free loopback port. */
export async function startRedis({
  password,
  config = [],
  isSentinel,
}: RedisOptions = {}): Promise<RedisServer> {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "metaroom-redis-"));
  const file = join(folder, "redis.conf");
  const lines = [`port ${port}`, "bind 127.0.0.1", `dir "${folder}"`, ...config];
  if (password) lines.push(`requirepass "${password}"`, `masterauth "${password}"`);
  if (!isSentinel) lines.push('save ""', `databases ${DATABASES}`, "repl-diskless-sync-delay 0");
  writeFileSync(file, lines.join("\n"));
  const url = `redis://${password ? `:${encodeURIComponent(password)}@` : ""}127.0.0.1:${port}`;
  let current: Started | undefined;
  const killNow = () => current?.child.kill("SIGKILL");
  process.on("exit", killNow);

  const kill = async () => void (await current?.end("SIGKILL"));
  async function restart(): Promise<void> {
    await kill();
    // A replica saves what it is sent.
    rmSync(join(folder, "dump.rdb"), { force: true });
    current = start(findProgram("redis") ?? "redis-server", [file, ...(isSentinel ? ["--sentinel"] : [])]);
    await current.printed(/Ready to accept connections|Sentinel ID is/);
  }
  async function stop(): Promise<void> {
    process.off("exit", killNow);
    rmSync(folder, { recursive: true, force: true });
    await kill();
  }

  await restart().catch((error) => stop().then(() => Promise.reject(error)));
  return {
    url,
    port,
    call: (...args) => callOnce(url, ...args),
    pid: () => current?.child.pid,
    kill,
    restart,
    freeze: () => freeze(current?.child),
    thaw: () => void current?.child.kill("SIGCONT"),
    stop,
  };
}

/** Makes `replica` follow the Redis on that port, and waits until it holds all that one has. */
export async function follow(replica: RedisServer, primary: RedisServer, port = primary.port): Promise<void> {
  await replica.call("REPLICAOF", "127.0.0.1", port);
  await caughtUp(replica, primary);
}

export async function caughtUp(replica: RedisServer, primary: RedisServer): Promise<void> {
  const offsetOf = async (redis: RedisServer) =>
    /master_repl_offset:(\d+)/.exec(await redis.call("INFO"))![1]!;
  await until(async () => /master_link_status:up/.test(await replica.call("INFO", "replication")));
  await until(async () => /state=online/.test(await primary.call("INFO", "replication")));
  const wanted = Number(await offsetOf(primary));
  await until(async () => Number(await offsetOf(replica)) >= wanted);
}

/** Within a suite: starts a Redis for it. Each call of the result gives the URL of a new, empty database. */
export function useRedis(): () => string {
  let redis: RedisServer;
  let used = 0;
  before(async () => (redis = await startRedis()));
  after(() => redis?.stop());
  return () => `${redis.url}/${used++ % DATABASES}`;
}
