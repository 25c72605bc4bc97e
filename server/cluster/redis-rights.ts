/** Tries at start all that a process will ask of Redis, so that a missing right does not show in a join. */
import { MetaroomError } from "../../shared/errors.ts";
import { isForbidden, isRefusal } from "./redis-connection.ts";
import type { RedisLink } from "./redis-link.ts";

/**
 * Each command on a key that the scripts or the presence use, with arguments for a trial. Redis checks rights
 * first, and alike within a script, so a trial may well fail on the key's type. The last removes the key.
 */
const KEY_COMMANDS = {
  SET: ["x"],
  SETEX: ["60", "x"],
  GET: [],
  EXISTS: [],
  EXPIRE: ["60"],
  INCR: [],
  DECR: [],
  HSET: ["x", "x"],
  HGET: ["x"],
  HGETALL: [],
  HINCRBY: ["x", "1"],
  HLEN: [],
  HDEL: ["x"],
  SADD: ["x"],
  SCARD: [],
  SINTER: [],
  SISMEMBER: ["x"],
  SMEMBERS: [],
  SSCAN: ["0"],
  SPOP: [],
  SREM: ["x"],
  ZADD: ["0", "x"],
  ZSCORE: ["x"],
  ZRANGEBYSCORE: ["0", "0"],
  ZREM: ["x"],
  LPUSH: ["x"],
  RPUSH: ["x"],
  LLEN: [],
  LPOP: [],
  RPOP: [],
  DEL: [],
};

export type KeyCommand = keyof typeof KEY_COMMANDS;

export interface Names {
  /** Names the Redis in a message. */
  readonly place: string;
  readonly prefix: string;
  readonly processId: string;
  readonly presence: { readonly keys: string; readonly channels: string };
}

type Trial = [command: string, subject: string, outcome: Promise<unknown>];

function trialsOf(link: RedisLink, { prefix, processId, presence }: Names): Trial[] {
  const call = (command: string, subject: string, ...args: string[]): Trial => [
    command,
    subject,
    link.call(...command.split(" "), ...args),
  ];
  const key = `${presence.keys}trial:${processId}`;
  const keys = ["leases", "states", "owners", `owned:${processId}`, "assigned", "store"];
  const channels = [`${prefix}to:${processId}`, `${presence.channels}trial:${processId}`];
  return [
    call("PING", ""),
    call("TIME", ""),
    call("EVAL", "", "return 0", "0"),
    call("EVALSHA", "", "0".repeat(40), "-1"),
    call("PUBSUB NUMSUB", ""),
    call("PUBSUB CHANNELS", "", channels[0]!),
    ...Object.entries(KEY_COMMANDS).map(([command, args]) => call(command, key, key, ...args)),
    // It needs the rights to read and to write, and then fails on its last argument.
    ...keys.map((name) => call("HINCRBY", prefix + name, prefix + name, "x", "x")),
    ...channels.flatMap((channel): Trial[] => [
      call("PUBLISH", channel, channel, "null"),
      ["SUBSCRIBE", channel, link.subscribe(channel, () => {})],
    ]),
  ];
}

/** Throws `START_FAILED`, which names each command, key and channel that Redis refuses. */
export async function checkRights(link: RedisLink, names: Names): Promise<void> {
  const missing = new Set<string>();
  const judge = ([command, subject, outcome]: Trial): Promise<unknown> =>
    outcome.catch((error: unknown) => {
      if (!isRefusal(error) || !link.isConnected) throw error;
      if (!isForbidden(error)) return;
      const kind = /to access .*?(key|channel)/.exec(error.message)?.[1];
      missing.add(kind ? `use the ${kind} ${subject.replace(/(trial:)?\w{14}$/, "*")}` : `run ${command}`);
    });
  const trials = trialsOf(link, names);
  await Promise.all(trials.map(judge));
  const subscribed = trials.filter(([command]) => command === "SUBSCRIBE");
  await Promise.all(
    subscribed.map(([, channel]) => judge(["UNSUBSCRIBE", channel, link.unsubscribe(channel)])),
  );
  if (missing.size === 0) return;
  throw new MetaroomError(
    "START_FAILED",
    `${names.place} does not let the user of REDIS_URL ${[...missing].join(", ")}. ` +
      'Grant that with ACL SETUSER; "Rights" in docs/guides/redis.md has the whole line.',
  );
}
