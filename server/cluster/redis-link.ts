import { RedisPresence } from "@colyseus/redis-presence";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { absorbErrors, stopSilenceTimer } from "./ioredis-internals.ts";

const RECONNECT_MS = 200;
/** A connection that owes an answer for this long is dropped, so nothing waits on a frozen Redis. */
const SILENCE_MS = 3000;

type Scripted = Record<string, (...args: unknown[]) => Promise<unknown>>;

function optionsOf(url: URL): object {
  const host = url.hostname.replace(/^\[|\]$/g, "");
  return {
    host,
    port: Number(url.port || 6379),
    db: Number(url.pathname.slice(1)),
    username: decodeURIComponent(url.username),
    password: decodeURIComponent(url.password),
    tls: url.protocol === "rediss:" ? { servername: /^[\d.]+$|:/.test(host) ? undefined : host } : undefined,
    lazyConnect: true,
    connectTimeout: SILENCE_MS,
    socketTimeout: SILENCE_MS,
    retryStrategy: () => RECONNECT_MS,
    // A command that is queued or sent again could deliver a request twice, or long after it was given up.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    autoResubscribe: false,
    maxRetriesPerRequest: 0,
    // If the link ends during this greeting, ioredis calls the dead connection ready and never reconnects.
    disableClientInfo: true,
  };
}

/** Colyseus's Redis presence, with scripts. All that it sends reaches Redis in order, once or not at all. */
export class RedisLink extends RedisPresence {
  #trouble: unknown;

  static async open(redisUrl: string, scripts: Record<string, string>): Promise<RedisLink> {
    const url = new URL(redisUrl);
    let link: RedisLink | undefined;
    try {
      if (!/^\/?\d*$/.test(url.pathname)) throw new Error("the path must be a database number");
      link = new RedisLink(optionsOf(url));
      await link.#connect(scripts);
      return link;
    } catch (error) {
      link?.shutdown();
      throw startFailure(redisUrl, (link && link.#trouble) ?? error);
    }
  }

  get isConnected(): boolean {
    return this.pub.status === "ready" && this.sub.status === "ready";
  }

  /** Hears that a connection has ended. What was published meanwhile is lost. */
  onDrop(listener: () => void): void {
    for (const connection of [this.pub, this.sub]) connection.on("close", listener);
  }

  run<Result>(script: string, args: readonly (string | number)[]): Promise<Result> {
    return (this.pub as unknown as Scripted)[script]!(args) as Promise<Result>;
  }

  /** Publishes, and tells whether anybody listened. */
  async send(channel: string, data: unknown): Promise<boolean> {
    return (await this.pub.publish(channel, JSON.stringify(data))) > 0;
  }

  /** Resolves once Redis has said that this process listens on the channel. */
  async confirm(channel: string): Promise<void> {
    await this.sub.subscribe(channel);
  }

  override shutdown(): void {
    for (const connection of [this.pub, this.sub]) {
      absorbErrors(connection);
      connection.disconnect();
    }
  }

  /** Each heartbeat subscribes anew, by `confirm`. */
  protected override resubscribeAll(): void {}

  async #connect(scripts: Record<string, string>): Promise<void> {
    for (const [name, lua] of Object.entries(scripts)) this.pub.defineCommand(name, { lua, numberOfKeys: 0 });
    for (const connection of [this.pub, this.sub]) {
      // The lease reports an outage once, in place of a line for each attempt to reconnect.
      connection.removeAllListeners("error").on("error", (error) => (this.#trouble ??= error));
      connection.on("connect", () => absorbErrors(connection));
      connection.on("close", () => stopSilenceTimer(connection));
    }
    await Promise.all([this.pub.connect(), this.sub.connect()]);
    // A database number that Redis refuses is only reported as an event.
    if (this.#trouble) throw this.#trouble;
  }
}

/** Names the host alone, since the address may hold a password. */
export function startFailure(redisUrl: string, error: unknown): MetaroomError {
  const reason = messageOf(error) || (error as NodeJS.ErrnoException).code;
  return new MetaroomError(
    "START_FAILED",
    `Cannot use Redis at ${new URL(redisUrl).host} (${reason}). Start it, or correct REDIS_URL.`,
  );
}
