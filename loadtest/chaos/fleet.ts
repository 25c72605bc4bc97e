/** The cluster under test: Redis, a MongoDB replica set, the provider, the servers and their load balancer. */
import { fileURLToPath } from "node:url";
import { startRedis, type RedisServer } from "../../test/support/redis.ts";
import { startBalancer } from "./balancer.ts";
import { startDatabase, type Database } from "./database.ts";
import { createMember, type Member } from "./member.ts";
import { seededPlan, startProvider, type Provider } from "./provider.ts";

export const GAME = fileURLToPath(new URL("game.ts", import.meta.url));

export interface Fleet {
  readonly url: string;
  readonly redis: RedisServer;
  readonly database: Database;
  readonly provider: Provider;
  readonly members: readonly Member[];
  /** The last output of each process that ended without being killed. */
  readonly crashes: readonly string[];
  isHealthy(): boolean;
}

export interface FleetOptions {
  /** The number of servers. */
  readonly size: number;
  readonly seed: number;
  /** The path of the game's module. */
  readonly game: string;
}

/** Registers a step for the end of the run. */
export type Defer = (step: () => unknown) => void;

export async function startFleet({ size, seed, game }: FleetOptions, defer: Defer): Promise<Fleet> {
  const redis = await startRedis();
  defer(redis.stop);
  const database = await startDatabase();
  defer(database.stop);
  const provider = await startProvider(seededPlan(seed));
  defer(provider.close);

  const env = {
    REDIS_URL: redis.url,
    PROVIDER_URL: provider.url,
    JWT_SECRET: "a secret for one run on loopback",
    LOG_LEVEL: "warn",
  };
  const crashes: string[] = [];
  const onCrash = (output: string): void => void crashes.push(output);
  const members = await Promise.all(
    Array.from({ length: size }, () => createMember({ game, database, env, onCrash })),
  );
  for (const member of members) defer(member.close);
  await Promise.all(members.map((member) => member.start()));

  const { url, isHealthy, close } = await startBalancer(members.map(({ port }) => port));
  defer(close);
  return { url, redis, database, provider, members, crashes, isHealthy };
}
