import { sleep, systemClock, type Clock } from "../shared/clock.ts";
import type { Calls, Query } from "../shared/define/command.ts";
import type { Entity } from "../shared/define/entity.ts";
import { isGame, resolve, type Game } from "../shared/define/game.ts";
import { idOf, type Key, type Ref } from "../shared/define/refs.ts";
import { encodings, type EncodingName } from "../shared/encoding.ts";
import { isMetaroomError, MetaroomError, quote } from "../shared/errors.ts";
import { isTemporary } from "../shared/failures.ts";
import type { Immutable } from "../shared/state/shape.ts";
import { unpack } from "../shared/value.ts";
import type { LoginOptions } from "./connection/auth.ts";
import { answerLocally, packArgs } from "./sync/commands.ts";
import { Core, type SessionEvents, type Status } from "./core.ts";
import { bindAll, close, handleOf, type Handle } from "./handle.ts";
import type { Network } from "./connection/network.ts";
import { withOfflinePlay } from "./sync/offline-play.ts";
import { defaultStorage, type CommandStorage } from "./storage/stored-commands.ts";
import type { Transport } from "./transports/transport.ts";
import { autoTransport } from "./transports/auto.ts";
import { pollingTransport } from "./transports/polling.ts";
import { webSocketTransport } from "./transports/websocket.ts";

export interface ConnectOptions extends LoginOptions {
  /** The server's address. In a browser, the page's own unless given. */
  readonly url?: string | undefined;
  /** `"json"` is larger, and readable in the browser's tools. */
  readonly encoding?: EncodingName | undefined;
  /** `"auto"` unless given: WebSockets, and HTTP long polling while they are blocked. */
  readonly transport?: "auto" | "websocket" | "polling" | Transport | undefined;
  /** Where pending commands wait out a reload, or `false` for nowhere. In a browser, `localStorage` unless given. */
  readonly storage?: CommandStorage | false | undefined;
  /** How long `connect`, `subscribe` and a query try before they give up: 10,000. Reconnecting never gives up. */
  readonly timeoutMs?: number | undefined;
  readonly clock?: Clock | undefined;
}

/** An entity that need not be subscribed. */
export interface RemoteEntity<E extends Entity> {
  /** From local state while subscribed; otherwise one call to the server. */
  readonly queries: Calls<E["queries"], "later">;
  /** Handles of one entity share its state and connection. Close each. */
  subscribe(): Promise<Handle<E>>;
}

type ConfigOf<G> = G extends Game<Entity, infer Config> ? Immutable<Config> : never;

/** One player's connection to a game. It reconnects and resends by itself until it is closed. */
export interface Session<G extends Game = Game> {
  readonly playerId: string;
  readonly profile: Handle<G["profile"]>;
  readonly status: Status;
  /** Commands that wait for their answers. */
  readonly pending: number;
  /** False once the server runs other rules than this page. */
  readonly predicting: boolean;
  readonly config: ConfigOf<G>;
  /** The server's time in epoch milliseconds, whatever this device's clock says. */
  readonly now: number;
  readonly network: Network;
  entity<E extends Entity>(ref: Ref<E>): RemoteEntity<E>;
  /** Returns the function that removes the listener. */
  on<Name extends keyof SessionEvents>(
    event: Name,
    listener: (...args: SessionEvents<ConfigOf<G>>[Name]) => void,
  ): () => void;
  /** Gives commands on their way a moment, then ends every subscription. */
  close(): Promise<void>;
}

const RETRY_MS = 250;

function baseUrl(given: string | undefined): string {
  const url = given ?? (typeof location === "undefined" ? "http://localhost:2567" : location.origin);
  if (/^(http|ws)s?:\/\/[^/]/.test(url)) return url.replace(/^ws/, "http").replace(/\/+$/, "");
  throw new MetaroomError("INVALID_ARGS", `"url" must start with http:// or https://, and is ${quote(url)}.`);
}

function transportOf({
  url,
  transport = "auto",
  encoding = "msgpack",
  clock = systemClock,
}: ConnectOptions): Transport {
  if (!Object.hasOwn(encodings, encoding))
    throw new MetaroomError("INVALID_ARGS", `"encoding" is "msgpack" or "json", not ${quote(encoding)}.`);
  if (transport === "auto") return autoTransport(baseUrl(url), encoding, clock);
  if (transport === "websocket") return webSocketTransport(baseUrl(url), encoding);
  if (transport === "polling") return pollingTransport(baseUrl(url), encoding);
  if (typeof transport?.open === "function") return transport;
  throw new MetaroomError(
    "INVALID_ARGS",
    `"transport" is "auto", "websocket" or "polling", not ${quote(transport)}.`,
  );
}

/** Tries until `work` succeeds, fails for good, or the time is up. */
async function persist<T>(
  core: Core,
  timeoutMs: number,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const deadline = new AbortController();
  const cancel = core.clock.after(timeoutMs, () => deadline.abort());
  let earlier: unknown;
  try {
    for (;;) {
      if (core.ended) throw core.ended;
      try {
        if (core.network.offline) throw new MetaroomError("UNAVAILABLE", "The session is offline.");
        return await work(deadline.signal);
      } catch (error) {
        if (deadline.signal.aborted) throw earlier ?? error;
        if (!isTemporary(error)) throw error;
        earlier = error;
        await sleep(core.clock, RETRY_MS);
      }
    }
  } finally {
    cancel();
  }
}

async function subscribe<E extends Entity>(
  core: Core,
  entity: Entity,
  key: Key,
  timeoutMs: number,
): Promise<Handle<E>> {
  let channel = core.open(entity, key);
  // One that waits for its last answers is about to end.
  while (channel.closing) {
    await channel.closing;
    channel = core.open(entity, key);
  }
  channel.holders++;
  const giveUp = (): void => {
    const { trouble } = channel;
    void core.end(
      channel,
      isMetaroomError(trouble)
        ? trouble
        : new MetaroomError("UNAVAILABLE", `No answer within ${timeoutMs} ms.`),
    );
  };
  await channel.ready.finally(core.clock.after(timeoutMs, giveUp));
  return handleOf(core, channel);
}

async function ask(
  core: Core,
  type: string,
  key: Key,
  query: Query,
  given: unknown,
  timeoutMs: number,
): Promise<unknown> {
  if (core.ended) throw core.ended;
  const channel = core.channels.get(idOf({ type, key }));
  try {
    if (channel?.isReady) return answerLocally(core, channel, query, given);
  } catch (error) {
    if (!isMetaroomError(error) || error.code !== "HIDDEN") throw error;
  }
  const request = { type, key, name: query.name, args: packArgs(query, given) };
  const send = (signal: AbortSignal): ReturnType<Transport["query"]> =>
    core.auth.withToken(signal, (token) => core.transport.query(token, request, signal));
  return unpack((await persist(core, timeoutMs, send)).result);
}

export function checkGame(caller: string, game: unknown): void {
  if (isGame(game)) return;
  throw new MetaroomError(
    "INVALID_ARGS",
    `${caller}() takes what defineGame() returns as its first argument.`,
  );
}

/** Logs in and subscribes to the player's profile. */
export async function connect<G extends Game>(game: G, options: ConnectOptions = {}): Promise<Session<G>> {
  checkGame("connect", game);
  const { timeoutMs = 10_000, storage = defaultStorage() } = options;
  if (storage && !storage.setItem)
    throw new MetaroomError("INVALID_ARGS", '"storage" is an object like localStorage, or false.');
  const core = new Core(game, transportOf(options), options);
  await persist(core, timeoutMs, (signal) => core.auth.withToken(signal, async () => {}));
  const join = (): Promise<Handle<G["profile"]>> => subscribe(core, game.profile, core.playerId, timeoutMs);
  const profile = await (storage ? withOfflinePlay(core, storage, timeoutMs, join) : join());
  const own = core.open(game.profile, core.playerId);
  return {
    playerId: core.playerId,
    profile,
    network: core.network,
    get status() {
      return core.status;
    },
    get pending() {
      return core.pendingCount;
    },
    get predicting() {
      return core.predicting;
    },
    get config() {
      return core.config as ConfigOf<G>;
    },
    get now() {
      return core.serverClock.now();
    },
    entity<E extends Entity>(ref: Ref<E>): RemoteEntity<E> {
      const { entity, type, key } = resolve(game, ref);
      const queries = bindAll(entity.queries, (query, args) => ask(core, type, key, query, args, timeoutMs));
      return {
        queries: queries as RemoteEntity<E>["queries"],
        subscribe: () => subscribe(core, entity, key, timeoutMs),
      };
    },
    on: (event, listener) => core.events.on(event, listener as never),
    close: () => close(core, own),
  };
}
