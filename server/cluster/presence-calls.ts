/** How the presence's commands reach Redis. Unlike the cluster's own, they wait out a failover. */
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import type { Log } from "../runtime/support/log.ts";
import { isRefusal, metReplica } from "./redis-connection.ts";
import type { RedisLink } from "./redis-link.ts";
import type { KeyCommand } from "./redis-rights.ts";

const PATIENCE_MS = 15_000;
const MOST_WAITING = 10_000;
const LOOK_MS = 25;
const LOG_EVERY_MS = 1000;

type Command = KeyCommand | "PUBLISH" | "PUBSUB";

/** A second run of these does harm, so they are not sent again when their answer is lost. */
const AT_MOST_ONCE = new Set<Command>([
  "INCR",
  "DECR",
  "HINCRBY",
  "LPUSH",
  "RPUSH",
  "LPOP",
  "RPOP",
  "PUBLISH",
]);

export interface PresenceRedis {
  readonly link: RedisLink;
  /** What the names of keys, and of channels, start with. */
  readonly keys: string;
  readonly channels: string;
  /** Whether this process is a member of the cluster on this Redis right now. */
  isUsable(): boolean;
  /** Whether this Redis serves processes with another store. */
  isExcluded(): boolean;
  isClosed(): boolean;
}

export interface PresenceCalls {
  /** Sends a command as it is given. Commands leave in the order of their calls. */
  send<Result>(args: [Command, ...string[]]): Promise<Result>;
  /** Logs a failure, so that one which the caller does not await neither vanishes nor ends the process. */
  logged<Result>(answer: Promise<Result>): Promise<Result>;
  /** A logged command on one of the presence's keys. */
  call<Result>(command: KeyCommand, key: string, ...args: unknown[]): Promise<Result>;
}

export function presenceCalls(redis: PresenceRedis, log: Log): PresenceCalls {
  const unavailable = (problem: string): MetaroomError => new MetaroomError("UNAVAILABLE", problem);
  const isReady = (): boolean => redis.link.isConnected && redis.isUsable();
  let outage: Promise<void> | undefined;
  let waiting = 0;
  let loggedAt = -Infinity;

  async function waitOut(): Promise<void> {
    const deadline = performance.now() + PATIENCE_MS;
    try {
      do {
        await sleep(LOOK_MS);
        if (redis.isClosed()) throw unavailable("This process has left its cluster.");
        if (performance.now() > deadline) throw unavailable("Redis does not answer. Try again.");
      } while (!isReady());
    } finally {
      outage = undefined;
      waiting = 0;
    }
  }

  async function send<Result>(args: [Command, ...string[]]): Promise<Result> {
    for (;;) {
      if (outage || !isReady()) {
        if (++waiting > MOST_WAITING) throw unavailable(`${MOST_WAITING} calls wait for Redis already.`);
        await (outage ??= waitOut());
      }
      try {
        return await redis.link.call<Result>(...args);
      } catch (cause) {
        if (metReplica(cause)) continue;
        if (isRefusal(cause) || redis.link.isConnected) throw cause;
        if (!AT_MOST_ONCE.has(args[0])) continue;
        const problem = `The link to Redis was lost. ${args[0]} may or may not have run.`;
        throw new MetaroomError("OUTCOME_UNKNOWN", problem, { cause });
      }
    }
  }

  function logged<Result>(answer: Promise<Result>): Promise<Result> {
    answer.catch((error: unknown) => {
      if (performance.now() - loggedAt < LOG_EVERY_MS) return;
      loggedAt = performance.now();
      log.error({ reason: messageOf(error) }, "A call to Colyseus's presence failed");
    });
    return answer;
  }

  return {
    send,
    logged,
    call: (command, key, ...args) => logged(send([command, redis.keys + key, ...args.map(String)])),
  };
}
