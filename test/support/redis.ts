import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freeze } from "./freeze.ts";
import type { Mongod } from "./mongod.ts";
import { findProgram } from "./needs.ts";
import { freePort } from "./ports.ts";
import { start, type Started } from "./process.ts";

/** It is killed, frozen and stopped like a `Mongod`, but keeps nothing: a restart leaves it empty. */
export interface RedisServer extends Omit<Mongod, "uri" | "host" | "admin"> {
  readonly url: string;
}

const DATABASES = 256;

/** A real Redis on a free loopback port. */
export async function startRedis({ password }: { password?: string } = {}): Promise<RedisServer> {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "metaroom-redis-"));
  const args = ["--port", `${port}`, "--bind", "127.0.0.1", "--save", "", "--dir", folder];
  args.push("--databases", `${DATABASES}`, ...(password ? ["--requirepass", password] : []));
  let current: Started | undefined;
  const killNow = () => current?.child.kill("SIGKILL");
  process.on("exit", killNow);

  const kill = async () => void (await current?.end("SIGKILL"));
  async function restart(): Promise<void> {
    await kill();
    current = start(findProgram("redis") ?? "redis-server", args);
    await current.printed(/Ready to accept connections/);
  }
  async function stop(): Promise<void> {
    process.off("exit", killNow);
    rmSync(folder, { recursive: true, force: true });
    await kill();
  }

  await restart().catch((error) => stop().then(() => Promise.reject(error)));
  return {
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ""}127.0.0.1:${port}`,
    pid: () => current?.child.pid,
    kill,
    restart,
    freeze: () => freeze(current?.child),
    thaw: () => void current?.child.kill("SIGCONT"),
    stop,
  };
}

/** Within a suite: starts a Redis for it. Each call of the result gives the URL of a new, empty database. */
export function useRedis(): () => string {
  let redis: RedisServer;
  let used = 0;
  before(async () => (redis = await startRedis()));
  after(() => redis?.stop());
  return () => `${redis.url}/${used++ % DATABASES}`;
}
