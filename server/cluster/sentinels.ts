import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../runtime/support/log.ts";
import { isRefusal, reasonOf, RedisConnection } from "./redis-connection.ts";
import { textOf, type Endpoint, type RedisAddress } from "./redis-url.ts";

const ASK_MS = 500;
/** How long a start waits for the other sentinels once one has answered. */
const STRAGGLERS_MS = 500;

type Settings = NonNullable<RedisAddress["sentinel"]>;

interface Opinion {
  readonly primary: Endpoint;
  /** Grows with each failover. A sentinel that was cut off from one has a lower number. */
  readonly epoch: number;
}

async function ask(connection: RedisConnection, name: string): Promise<Opinion> {
  const [fields, [host, port]] = await Promise.all([
    connection.call<string[]>("SENTINEL", "MASTER", name),
    // During a failover, only this command names the new primary.
    connection.call<[string, string]>("SENTINEL", "GET-MASTER-ADDR-BY-NAME", name),
  ]);
  return { primary: { host, port: Number(port) }, epoch: Number(fields[fields.indexOf("config-epoch") + 1]) };
}

/** Keeps asking each sentinel which Redis is the primary. */
export class Sentinels {
  /** Hears that a failover has replaced the primary that was last given out, which may not know that yet. */
  onFailover: () => void = () => {};
  readonly #settings: Settings;
  readonly #log: Log;
  readonly #opinions = new Map<Endpoint, Opinion>();
  readonly #connections = new Map<Endpoint, RedisConnection>();
  readonly #problems = new Map<Endpoint, string>();
  readonly #firstRound: Promise<unknown>;
  #chosen: Opinion | undefined;
  #closed = false;

  constructor(endpoints: readonly Endpoint[], settings: Settings, log: Log) {
    this.#settings = settings;
    this.#log = log;
    const firsts = endpoints.map((sentinel) => this.#poll(sentinel));
    const enough = async (first: Promise<void>): Promise<unknown> => {
      await first;
      return this.#opinions.size > 0 ? sleep(STRAGGLERS_MS) : Promise.all(firsts);
    };
    this.#firstRound = Promise.race([Promise.all(firsts), ...firsts.map(enough)]);
  }

  /** By the latest failover that a sentinel knows of. While none answers, it is the one from before. */
  async primary(): Promise<Endpoint> {
    await this.#firstRound;
    this.#chosen = [...this.#opinions.values()].sort((a, b) => b.epoch - a.epoch)[0] ?? this.#chosen;
    if (this.#chosen) return this.#chosen.primary;
    const reasons = [...new Set(this.#problems.values())].join("; ");
    throw new Error(`no sentinel names a primary for "${this.#settings.name}": ${reasons}`);
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#connections.values()) connection.end();
  }

  async #poll(sentinel: Endpoint): Promise<void> {
    try {
      let connection = this.#connections.get(sentinel);
      if (!connection?.isOpen) connection = await RedisConnection.open(sentinel, this.#settings.access);
      this.#connections.set(sentinel, connection);
      if (this.#closed) return connection.end();
      this.#hear(sentinel, await ask(connection, this.#settings.name));
    } catch (error) {
      if (this.#closed) return;
      this.#fail(sentinel, error);
    }
    setTimeout(() => this.#closed || void this.#poll(sentinel), ASK_MS).unref();
  }

  #hear(sentinel: Endpoint, opinion: Opinion): void {
    this.#opinions.set(sentinel, opinion);
    this.#problems.delete(sentinel);
    const chosen = this.#chosen;
    if (chosen && opinion.epoch > chosen.epoch && textOf(opinion.primary) !== textOf(chosen.primary))
      this.onFailover();
  }

  #fail(sentinel: Endpoint, error: unknown): void {
    const advice = isRefusal(error, /^(NOAUTH|WRONGPASS)/) ? " Check the option sentinelPassword." : "";
    const reason = reasonOf(error) + advice;
    if (!this.#problems.has(sentinel))
      this.#log.warn({ sentinel: textOf(sentinel), reason }, "A sentinel does not name Redis's primary");
    this.#problems.set(sentinel, reason);
    this.#opinions.delete(sentinel);
  }
}
