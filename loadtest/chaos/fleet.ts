/** The cluster under test: Redis, a MongoDB replica set, the servers, and a load balancer before them. */
import { tmpdir } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { startMongod, type Mongod } from "../../test/support/mongod.ts";
import { freePort } from "../../test/support/ports.ts";
import { startCli, type Started } from "../../test/support/process.ts";
import { startRedis, type RedisServer } from "../../test/support/redis.ts";
import { startRelay, type Relay } from "./relay.ts";

export const GAME = fileURLToPath(new URL("game.ts", import.meta.url));

const CHECK_MS = { every: 250, limit: 2000 };

export interface Member {
  readonly port: number;
  /** Its own link to MongoDB. */
  readonly storeLink: Relay;
  signal(signal: "SIGSTOP" | "SIGCONT"): void;
  kill(): Promise<void>;
  start(): Promise<void>;
}

export interface Fleet {
  readonly url: string;
  readonly redis: RedisServer;
  readonly mongod: Mongod;
  readonly members: readonly Member[];
  /** The last output of each process that ended without being killed. */
  readonly crashes: readonly string[];
  isHealthy(): boolean;
}

/** Registers a step for the end of the run. */
export type Defer = (step: () => unknown) => void;

async function startMember(
  redis: RedisServer,
  mongod: Mongod,
  crashes: string[],
  defer: Defer,
): Promise<Member> {
  const storeLink = await startRelay(() => Number(new URL(mongod.uri).port));
  defer(storeLink.close);
  const port = await freePort();
  const env = {
    PORT: port,
    REDIS_URL: redis.url,
    MONGO_URI: `mongodb://127.0.0.1:${storeLink.port}/metaroom?directConnection=true`,
    JWT_SECRET: "a secret for one run on loopback",
    LOG_LEVEL: "warn",
  };
  let current: Started | undefined;
  const member: Member = {
    port,
    storeLink,
    signal: (signal) => void current?.child.kill(signal),
    async kill() {
      const killed = current;
      current = undefined;
      await killed?.end("SIGKILL");
    },
    async start() {
      const started = (current = startCli(["serve", GAME], { env, cwd: tmpdir() }));
      void started.exited.then(() => started === current && crashes.push(started.output().slice(-2000)));
      await started.printed(/Metaroom serves/);
    },
  };
  process.on("exit", () => current?.child.kill("SIGKILL"));
  defer(member.kill);
  await member.start();
  return member;
}

/** Sends each connection to a process that answers `/healthz`, and knows nothing else of the faults. */
async function startBalancer(ports: number[], defer: Defer): Promise<{ url: string; healthy: Set<number> }> {
  const healthy = new Set(ports);
  let turn = 0;
  let running = true;
  const relay = await startRelay(() => {
    const choice = healthy.size > 0 ? [...healthy] : ports;
    return choice[turn++ % choice.length]!;
  });
  defer(() => ((running = false), relay.close()));
  const watch = async (port: number): Promise<void> => {
    for (; running; await sleep(CHECK_MS.every)) {
      const signal = AbortSignal.timeout(CHECK_MS.limit);
      const check = fetch(`http://127.0.0.1:${port}/healthz`, { signal });
      const status = await check
        .then(async (response) => (await response.text(), response.status))
        .catch(() => undefined);
      if (status === 200) healthy.add(port);
      // Requests to a silent process are ended, unless none is any better.
      else if (healthy.delete(port) && status === undefined && healthy.size > 0) relay.drop(port);
    }
  };
  for (const port of ports) void watch(port);
  return { url: `http://127.0.0.1:${relay.port}`, healthy };
}

export async function startFleet(size: number, defer: Defer): Promise<Fleet> {
  const redis = await startRedis();
  defer(redis.stop);
  const mongod = await startMongod({ replicaSet: true });
  defer(mongod.stop);
  const crashes: string[] = [];
  const members = await Promise.all(
    Array.from({ length: size }, () => startMember(redis, mongod, crashes, defer)),
  );
  const { url, healthy } = await startBalancer(
    members.map(({ port }) => port),
    defer,
  );
  return { url, redis, mongod, members, crashes, isHealthy: () => healthy.size === size };
}
