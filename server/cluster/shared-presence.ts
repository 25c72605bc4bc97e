/**
 * Colyseus's presence in a cluster. Keys and topics are Redis's, under the game's prefix, with two exceptions
 * that keep Redis's work the same for any number of players:
 *
 * - The topic of an entity's room stays in its process. A call for it that nobody hears goes to all processes.
 * - Each process keeps its own entry of `roomcount` and is asked for it, so a dead one leaves none behind.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { Presence } from "@colyseus/core";
import type { Json } from "../../shared/value.ts";
import type { Log } from "../runtime/support/log.ts";
import type { Cluster } from "./cluster.ts";
import { presenceCalls, type PresenceCalls, type PresenceRedis } from "./presence-calls.ts";

/** Colyseus's hash of each process's rooms and clients, which `matchMaker.stats` reads. */
const COUNTS = "roomcount";
/** Starts Colyseus's topic for the calls to one room. */
const ROOM = "$";
const POP_EVERY_MS = 100;

export interface PresenceParts {
  readonly cluster: Pick<Cluster, "serve" | "requestAll">;
  readonly redis: PresenceRedis;
  readonly log: Log;
  isEntityRoom(roomId: string): boolean;
}

type Listener = (data: unknown) => unknown;
type Messaging = Pick<Presence, "unsubscribe" | "publish" | "channels"> & {
  subscribe(topic: string, listener: Listener): Promise<void>;
};

function messaging(
  { cluster, redis, log, isEntityRoom }: PresenceParts,
  { send, logged }: PresenceCalls,
): Messaging {
  const { link, channels } = redis;
  const topics = new Map<string, { readonly isLocal: boolean; listeners: Listener[] }>();
  const deliver = (topic: string, data: unknown): void => {
    for (const listener of topics.get(topic)?.listeners ?? [])
      (async () => listener(data))().catch((err) => log.error({ err, topic }, "A presence listener failed"));
  };
  cluster.serve("presence.room", async (params) => {
    const [topic, data] = params as [string, Json];
    deliver(topic, data);
    return null;
  });

  async function publish(topic: string, data: Json): Promise<void> {
    if (topics.get(topic)?.isLocal) return deliver(topic, data);
    const heard = await send<number>(["PUBLISH", channels + topic, JSON.stringify(data)]);
    // `$lobby` looks like a room's topic, and carries text where a call is a list.
    if (heard === 0 && topic.startsWith(ROOM) && Array.isArray(data))
      await cluster.requestAll("presence.room", [topic, data]);
  }

  return {
    async subscribe(topic, listener) {
      const isLocal = topic.startsWith(ROOM) && isEntityRoom(topic.slice(ROOM.length));
      const entry = topics.get(topic) ?? { isLocal, listeners: [] };
      topics.set(topic, entry);
      entry.listeners = [...entry.listeners, listener];
      if (entry.isLocal) return;
      const hear = (data: unknown): unknown => redis.isExcluded() || deliver(topic, data);
      await logged(link.subscribe(channels + topic, hear)).catch(() => {});
    },
    async unsubscribe(topic, listener) {
      const entry = topics.get(topic);
      if (!entry) return;
      const index = entry.listeners.indexOf(listener as Listener);
      entry.listeners = listener ? entry.listeners.filter((_each, at) => at !== index) : [];
      if (entry.listeners.length > 0) return;
      topics.delete(topic);
      if (!entry.isLocal) await logged(link.unsubscribe(channels + topic)).catch(() => {});
    },
    // Redis promises no delivery, so a message that is lost is logged and is no error of its sender.
    publish: (topic, data = false) => logged(publish(topic, data)).catch(() => {}),
    async channels(pattern = "*") {
      const names = await logged(send<string[]>(["PUBSUB", "CHANNELS", channels + pattern]));
      return names.map((name) => name.slice(channels.length));
    },
  };
}

/** Colyseus gives each room an object that inherits from this one, so it can have no private fields. */
export function sharedPresence(parts: PresenceParts): Presence {
  const { cluster, redis, log } = parts;
  const calls = presenceCalls(redis, log);
  const { call, send, logged } = calls;
  const { subscribe, ...messages } = messaging(parts, calls);
  const counts = new Map<string, string>();
  cluster.serve("presence.counts", async () => [...counts]);
  const allCounts = async (): Promise<Record<string, string>> =>
    Object.fromEntries((await cluster.requestAll("presence.counts", null)).flat() as [string, string][]);
  /** A plain `then` would make a promise whose rejection nobody has handled. */
  const map = <From, To>(answer: Promise<From>, change: (value: From) => To): Promise<To> => {
    const changed = answer.then(change);
    changed.catch(() => {});
    return changed;
  };
  const pairs = (flat: string[]): string[][] =>
    flat.flatMap((field, index) => (index % 2 === 0 ? [[field, flat[index + 1]!]] : []));

  /** Asks again and again, since `BRPOP` would need a connection for each waiting call. */
  async function popFirst(keys: string[], seconds: number): Promise<[string, string] | null> {
    const deadline = seconds > 0 ? performance.now() + seconds * 1000 : Infinity;
    for (;;) {
      for (const key of keys) {
        const value = await send<string | null>(["RPOP", redis.keys + key]);
        if (value !== null) return [key, value];
      }
      if (performance.now() >= deadline) return null;
      await sleep(POP_EVERY_MS);
    }
  }

  return {
    ...messages,
    async subscribe(topic, listener) {
      await subscribe(topic, listener as Listener);
      return this;
    },
    exists: (key) => map(call("EXISTS", key), Boolean),
    get: (key) => call("GET", key),
    set: (key, value) => call("SET", key, value),
    setex: (key, value, seconds) => call("SETEX", key, seconds, value),
    expire: (key, seconds) => call("EXPIRE", key, seconds),
    del: (key) => call("DEL", key),
    incr: (key) => call("INCR", key),
    decr: (key) => call("DECR", key),
    sadd: (key, value) => call("SADD", key, ...[value].flat()),
    srem: (key, value) => call("SREM", key, ...[value].flat()),
    smembers: (key) => call("SMEMBERS", key),
    sismember: (key, value) => call("SISMEMBER", key, value),
    scard: (key) => call("SCARD", key),
    sinter: (first = "", ...keys) => call("SINTER", first, ...keys.map((key) => redis.keys + key)),
    hset: (key, field, value) =>
      key === COUNTS
        ? Promise.resolve(!!counts.set(field, value))
        : map(call("HSET", key, field, value), Boolean),
    hdel: (key, field) =>
      key === COUNTS ? Promise.resolve(counts.delete(field)) : map(call("HDEL", key, field), Boolean),
    hgetall: (key) =>
      key === COUNTS
        ? allCounts()
        : map(call<string[]>("HGETALL", key), (flat) => Object.fromEntries(pairs(flat))),
    hget: (key, field) => call("HGET", key, field),
    hlen: (key) => call("HLEN", key),
    hincrby: (key, field, value) => call("HINCRBY", key, field, value),
    // The lock of `joinOrCreate`. A rejection there would end the process, so a failure counts as an open lock.
    hincrbyex: (key, field, value, seconds) =>
      Promise.all([call<number>("HINCRBY", key, field, value), call("EXPIRE", key, Math.ceil(seconds))]).then(
        ([count]) => count,
        () => value,
      ),
    llen: (key) => call("LLEN", key),
    lpush: (key, ...values) => call("LPUSH", key, ...values),
    rpush: (key, ...values) => call("RPUSH", key, ...values),
    lpop: (key) => call("LPOP", key),
    rpop: (key) => call("RPOP", key),
    brpop: (...args) => logged(popFirst(args.slice(0, -1) as string[], args.at(-1) as number)),
    setMaxListeners() {},
    // The link is the cluster's, and closes with it.
    shutdown() {},
  };
}
