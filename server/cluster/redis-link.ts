import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../runtime/support/log.ts";
import { isForbidden, isRefusal, reasonOf, RedisConnection, type Hear } from "./redis-connection.ts";
import { textOf, type Endpoint, type RedisAddress } from "./redis-url.ts";
import { Sentinels } from "./sentinels.ts";

const RECONNECT_MS = 200;

interface Connections {
  readonly commands: RedisConnection;
  readonly subscriptions: RedisConnection;
}

/** The primary that this Redis follows, if it is a replica and this user may ask. */
async function primaryBehind(connection: RedisConnection): Promise<Endpoint | undefined> {
  try {
    const [role, host, port] = await connection.call<[string, string, number]>("ROLE");
    if (role === "sentinel") throw new Error("it is a sentinel, whose address starts with redis+sentinel://");
    return role === "slave" ? { host, port } : undefined;
  } catch (error) {
    if (isForbidden(error)) return undefined;
    throw error;
  }
}

/**
 * The link to whichever Redis is the primary: a connection for commands and one for subscriptions, which end
 * and return together. All that it sends reaches Redis in order, once or not at all.
 */
export class RedisLink {
  readonly #address: RedisAddress;
  readonly #log: Log;
  readonly #sentinels: Sentinels | undefined;
  readonly #channels = new Map<string, (message: string) => void>();
  /** The latest change of each subscription. The client can lose a change that overlaps another. */
  readonly #changes = new Map<string, Promise<void>>();
  readonly #dropListeners: (() => void)[] = [];
  #connections: Connections | undefined;
  #trouble = "not connected yet";
  #primary: string | undefined;
  #closed = false;

  constructor(address: RedisAddress, log: Log) {
    this.#address = address;
    this.#log = log;
    if (!address.sentinel) return;
    this.#sentinels = new Sentinels(address.endpoints, address.sentinel, log);
    this.#sentinels.onFailover = () => this.#drop(new Error("the sentinels have chosen another primary"));
  }

  get isConnected(): boolean {
    return this.#connections !== undefined;
  }

  /** Connects for the first time, and rejects if it cannot. From then on the link mends itself. */
  async open(): Promise<void> {
    await this.#connect();
    // A Redis that has just started refuses commands until it has read its data.
    while (
      await this.call("PING").then(
        () => false,
        (error) => isRefusal(error, /^LOADING/),
      )
    )
      await sleep(RECONNECT_MS);
  }

  /** Hears that the link has ended. What was published meanwhile is lost. */
  onDrop(listener: () => void): void {
    this.#dropListeners.push(listener);
  }

  async call<Result>(...args: string[]): Promise<Result> {
    return this.#current().commands.call(...args);
  }

  async evaluate<Result>(lua: string, args: readonly string[]): Promise<Result> {
    return this.#current().commands.evaluate(lua, args);
  }

  /** Publishes as JSON, and tells whether anybody listened. */
  async send(channel: string, data: unknown): Promise<boolean> {
    return (await this.call<number>("PUBLISH", channel, JSON.stringify(data))) > 0;
  }

  /** Sets the channel's one listener, for this and every later connection. Rejects only if Redis refuses. */
  subscribe(channel: string, listener: (data: unknown) => void): Promise<void> {
    this.#channels.set(channel, (message) => listener(JSON.parse(message)));
    return this.#change(channel);
  }

  unsubscribe(channel: string): Promise<void> {
    this.#channels.delete(channel);
    return this.#change(channel);
  }

  /** Resolves once the primary has said that this process listens on the channel. */
  async confirm(channel: string): Promise<void> {
    const { commands, subscriptions } = this.#current();
    const [[, listeners]] = await Promise.all([
      commands.call<[string, number]>("PUBSUB", "NUMSUB", channel),
      subscriptions.call("PING"),
    ]);
    if (listeners > 0) return;
    const error = new Error("the two connections lead to different servers");
    commands.end(error);
    throw error;
  }

  close(): void {
    this.#closed = true;
    this.#sentinels?.close();
    this.#drop(new Error("this process has left its cluster"));
  }

  #current(): Connections {
    if (this.#connections) return this.#connections;
    throw new Error(this.#trouble);
  }

  readonly #hear: Hear = (message, channel) => {
    try {
      this.#channels.get(channel)?.(message);
    } catch (err) {
      this.#log.warn({ err, channel }, "A message from Redis could not be read");
    }
  };

  #change(channel: string): Promise<void> {
    const apply = async (): Promise<void> => {
      const connection = this.#connections?.subscriptions;
      try {
        if (this.#channels.has(channel)) await connection?.subscribe([channel], this.#hear);
        else await connection?.unsubscribe(channel);
      } catch (error) {
        if (!isRefusal(error)) return;
        this.#channels.delete(channel);
        throw error;
      } finally {
        if (this.#changes.get(channel) === change) this.#changes.delete(channel);
      }
    };
    const change = (this.#changes.get(channel) ?? Promise.resolve()).then(apply, apply);
    this.#changes.set(channel, change);
    return change;
  }

  /** Where the address leads to a replica, as it may after `FAILOVER`, that replica's primary is taken. */
  async #dial(endpoint: Endpoint, mayFollow: boolean): Promise<[RedisConnection, Endpoint]> {
    const connection = await RedisConnection.open(endpoint, this.#address.access);
    const primary = await primaryBehind(connection).catch((error: unknown) => {
      connection.end();
      throw error;
    });
    if (!primary) return [connection, endpoint];
    connection.end();
    const problem = `${textOf(endpoint)} is a replica of ${textOf(primary)}`;
    if (!mayFollow) throw new Error(problem);
    return this.#dial(primary, false).catch((cause: unknown) => {
      throw new Error(`${problem}: ${reasonOf(cause)}`, { cause });
    });
  }

  async #connect(): Promise<void> {
    const named = (await this.#sentinels?.primary()) ?? this.#address.endpoints[0]!;
    const [commands, primary] = await this.#dial(named, !this.#sentinels);
    let subscriptions: RedisConnection | undefined;
    try {
      subscriptions = await RedisConnection.open(primary, this.#address.access);
      const channels = [...this.#channels.keys()];
      if (channels.length > 0) await subscriptions.subscribe(channels, this.#hear);
      const isCurrent = !this.#sentinels || textOf(await this.#sentinels.primary()) === textOf(primary);
      if (this.#closed || !isCurrent || !commands.isOpen || !subscriptions.isOpen)
        throw new Error("the connection ended while it was made");
      this.#connections = { commands, subscriptions };
      commands.onEnd = subscriptions.onEnd = (cause) => this.#drop(cause);
      this.#catchUp(new Set(channels));
    } catch (error) {
      commands.end();
      subscriptions?.end();
      throw error;
    }
    if (textOf(primary) !== (this.#primary ?? textOf(named)))
      this.#log.warn({ primary: textOf(primary) }, "Redis has another primary");
    this.#primary = textOf(primary);
  }

  /** Applies the subscriptions that began or ended while the connection was being made. */
  #catchUp(subscribed: ReadonlySet<string>): void {
    for (const channel of new Set([...subscribed, ...this.#channels.keys()])) {
      if (subscribed.has(channel) === this.#channels.has(channel)) continue;
      this.#change(channel).catch((err: unknown) =>
        this.#log.error({ err, channel }, "Redis refuses a channel"),
      );
    }
  }

  #drop(cause: unknown): void {
    const connections = this.#connections;
    if (!connections) return;
    this.#connections = undefined;
    this.#trouble = reasonOf(cause);
    connections.commands.end(cause);
    connections.subscriptions.end(cause);
    for (const listener of this.#dropListeners) listener();
    void this.#reconnect();
  }

  /** The lease reports an outage once, in place of a line for each attempt. */
  async #reconnect(): Promise<void> {
    while (!this.#closed) {
      await sleep(RECONNECT_MS);
      try {
        return this.#closed ? undefined : await this.#connect();
      } catch (error) {
        this.#trouble = reasonOf(error);
      }
    }
  }
}
