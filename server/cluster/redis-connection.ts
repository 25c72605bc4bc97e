import { createHash } from "node:crypto";
import { isIP } from "node:net";
import { createClient, ErrorReply } from "redis";
import { messageOf } from "../../shared/errors.ts";
import type { Access, Endpoint } from "./redis-url.ts";

/** A connection that owes an answer for this long is ended, so nothing waits on a frozen Redis. */
const SILENCE_MS = 3000;
const TICK_MS = 250;

export type Hear = (message: string, channel: string) => void;

/** Whether Redis itself refused the command, and with these words. */
export const isRefusal = (error: unknown, words = /./): error is Error =>
  error instanceof ErrorReply && words.test(error.message);

/** Whether the user may not run the command, or the server has renamed it. */
export const isForbidden = (error: unknown): error is Error =>
  isRefusal(error, /^NOPERM|^ERR unknown (sub)?command/i);

/** Whether the command met a replica, and so did not run. */
export const metReplica = (error: unknown): boolean => isRefusal(error, /\b(READONLY|MASTERDOWN)\b/);

/** Node's error for a host with several addresses has a code and no message. */
export const reasonOf = (error: unknown): string =>
  messageOf(error) || String((error as NodeJS.ErrnoException).code);

/** Never connected. Each `createClient` builds a class, which takes tens of milliseconds, and a copy does not. */
const template = createClient({
  RESP: 2,
  disableClientInfo: true,
  disableOfflineQueue: true,
  commandOptions: { timeout: undefined },
});

function clientFor({ host, port }: Endpoint, { tls, family }: Access): typeof template {
  const socket = { host, port, family, connectTimeout: SILENCE_MS, reconnectStrategy: false } as const;
  return template.duplicate({
    socket: tls ? { ...socket, tls, servername: isIP(host) ? undefined : host } : socket,
  });
}

/**
 * One connection to a Redis or a sentinel. It never reconnects, queues or repeats a command, since that could
 * deliver a request twice or long after it was given up.
 */
export class RedisConnection {
  /** Hears once that the connection has ended. */
  onEnd: (cause: unknown) => void = () => {};
  readonly #client: typeof template;
  /** The hash of each script that this connection has sent whole. */
  readonly #scripts = new Map<string, string>();
  readonly #ticker = setInterval(() => this.#tick(), TICK_MS).unref();
  #owed = 0;
  /** Counted in ticks, so that a pause of this process is not taken for a silence of Redis. */
  #silentMs = 0;
  #ended: { readonly cause: unknown } | undefined;

  private constructor(endpoint: Endpoint, access: Access) {
    this.#client = clientFor(endpoint, access);
    this.#client.on("error", (error) => this.end(error));
  }

  static async open(endpoint: Endpoint, access: Access): Promise<RedisConnection> {
    const connection = new RedisConnection(endpoint, access);
    try {
      await connection.#watch(connection.#client.connect());
      await connection.#logIn(access);
      return connection;
    } catch (error) {
      connection.end(error);
      throw error;
    }
  }

  get isOpen(): boolean {
    return !this.#ended;
  }

  call<Result>(...args: string[]): Promise<Result> {
    return this.#watch(this.#client.sendCommand<Result>(args));
  }

  /** Sends the script whole the first time: a second try after `NOSCRIPT` would fall behind later commands. */
  evaluate<Result>(lua: string, args: readonly string[]): Promise<Result> {
    const hash = this.#scripts.get(lua);
    if (hash) return this.call("EVALSHA", hash, "0", ...args);
    this.#scripts.set(lua, createHash("sha1").update(lua).digest("hex"));
    return this.call("EVAL", lua, "0", ...args);
  }

  subscribe(channels: string[], hear: Hear): Promise<void> {
    return this.#watch(this.#client.subscribe(channels, hear));
  }

  unsubscribe(channel: string): Promise<void> {
    return this.#watch(this.#client.unsubscribe(channel));
  }

  /** Commands that are not answered yet reject with `cause`. */
  end(cause: unknown = new Error("the connection was closed")): void {
    if (this.#ended) return;
    this.#ended = { cause };
    clearInterval(this.#ticker);
    this.#client.destroy();
    this.onEnd(cause);
  }

  async #logIn({ username, password, database }: Access): Promise<void> {
    if (username || password) {
      await this.call("AUTH", ...(username ? [username] : []), password).catch((error: unknown) => {
        if (!isRefusal(error, /without any password configured|no password is set/)) throw error;
      });
    }
    if (database !== 0) await this.call("SELECT", String(database));
  }

  async #watch<Result>(answer: Promise<Result>): Promise<Result> {
    this.#owed++;
    try {
      return await answer;
    } catch (error) {
      if (!isRefusal(error) && this.#ended) throw new Error(reasonOf(this.#ended.cause), { cause: error });
      // A former primary keeps its connections, and a new connection is the only way to the new one.
      if (metReplica(error) || isRefusal(error, /^NOSCRIPT/)) this.end(error);
      throw error;
    } finally {
      this.#owed--;
      this.#silentMs = 0;
    }
  }

  #tick(): void {
    if (this.#owed > 0 && (this.#silentMs += TICK_MS) > SILENCE_MS)
      this.end(new Error(`no answer for ${SILENCE_MS / 1000} s`));
  }
}
