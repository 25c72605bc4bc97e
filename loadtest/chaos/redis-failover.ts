import { setTimeout as sleep } from "node:timers/promises";
import { follow, startRedis, type RedisServer } from "../../test/support/redis.ts";
import { until } from "../../test/support/until.ts";

/** Resolves once that many processes listen there for requests. */
const arrivalAt = (redis: RedisServer, processes: number): Promise<boolean> =>
  until(async () => (await redis.call<string[]>("PUBSUB", "CHANNELS", "*:to:*")).length >= processes);

/**
 * Promotes a replica that lacks the writes of the last `lagMs`, and then goes back by a planned `FAILOVER`. Each
 * former primary keeps its connections open, and the processes' address for Redis never changes.
 */
export async function failOverAndBack(redis: RedisServer, processes: number, lagMs: number): Promise<void> {
  const standby = await startRedis();
  try {
    await follow(standby, redis);
    await standby.call("REPLICAOF", "NO", "ONE");
    await sleep(lagMs);
    await follow(redis, standby);
    await arrivalAt(standby, processes);
    // The processes claim their entities again and play there for a moment.
    await sleep(1000);
    await standby.call("FAILOVER");
    await arrivalAt(redis, processes);
  } finally {
    await standby.stop();
  }
}
