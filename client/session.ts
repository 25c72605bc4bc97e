import type { Clock } from "../shared/clock.ts";
import type { Calls } from "../shared/define/command.ts";
import type { Entity } from "../shared/define/entity.ts";
import { isGame, resolve, type Game } from "../shared/define/game.ts";
import { indexOpener, INDEX_QUERY, type OpenIndex } from "../shared/define/indexes.ts";
import type { Key, Ref } from "../shared/define/refs.ts";
import { isMetaroomError, MetaroomError } from "../shared/errors.ts";
import { isTemporary } from "../shared/failures.ts";
import type { Immutable } from "../shared/state/shape.ts";
import { accountOf, type Account } from "./account.ts";
import { composeConnection, composeSession } from "./compose.ts";
import type { LoginOptions } from "./connection/auth.ts";
import type { Network } from "./connection/network.ts";
import { request } from "./connection/request.ts";
import { bindAll, handleOf, type Handle } from "./handle.ts";
import { defaultStorage, type CommandStorage } from "./storage/stored-commands.ts";
import type { SessionEvents, Status } from "./sync/notifier.ts";
import { askServer, queryEntity } from "./sync/queries.ts";
import { joinWithRecovery } from "./sync/recover.ts";
import type { TransportOptions } from "./transports/choose.ts";

/** Who logs in, at which server, and how. A page that its own server serves needs none of these. */
export interface ConnectOptions extends LoginOptions, TransportOptions {
  /** Where pending commands wait out a reload, or `false` for nowhere. In a browser, `localStorage` unless given. */
  readonly storage?: CommandStorage | false | undefined;
  /** How long `connect`, `subscribe` and a query try while no bytes move: 10,000. Reconnecting never gives up. */
  readonly timeoutMs?: number | undefined;
  /** The server's `build` for the rules in this bundle, where another tool than Metaroom has made it. */
  readonly build?: string | undefined;
  /** Replaces the device's time and timers, for a test that moves them by hand. */
  readonly clock?: Clock | undefined;
}

/** An entity that need not be subscribed. */
export interface RemoteEntity<E extends Entity> {
  /** From local state while subscribed; otherwise one call to the server. */
  readonly queries: Calls<E["queries"], "later">;
  /** Handles of one entity share its state and connection. Close each. */
  subscribe(): Promise<Handle<E>>;
}

/** The type of a game's config as clients see it. */
type ConfigOf<G> = G extends Game<Entity, infer Config> ? Immutable<Config> : never;

/** One player's connection to a game. It reconnects and resends by itself until it is closed. */
export interface Session<G extends Game = Game> {
  /** The player's public id, which is also the key of their profile. */
  readonly playerId: string;
  /** The handle of the player's own profile. It is subscribed for as long as the session lasts. */
  readonly profile: Handle<G["profile"]>;
  /** The player's logins and devices. */
  readonly account: Account;
  /** Commands are predicted and wait while it is `"offline"`. At `"outdated"`, offer the player a reload. */
  readonly status: Status;
  /** Commands that wait for their answers. */
  readonly pending: number;
  /** False once the server runs other rules than this page. */
  readonly predicting: boolean;
  /** The game's config. It changes, and raises the event `config`, when an operator publishes another. */
  readonly config: ConfigOf<G>;
  /** The server's time in epoch milliseconds, whatever this device's clock says. */
  readonly now: number;
  /** Adds latency or cuts the connection, to see how the game feels on a bad line. */
  readonly network: Network;
  /** Reaches another entity, to subscribe to it or to ask its queries. */
  entity<E extends Entity>(ref: Ref<E>): RemoteEntity<E>;
  /** Reads an index whose `access` admits this player. Each read is one call to the server. */
  readonly index: OpenIndex;
  /** A token that the server has just accepted, for a studio's own rooms and routes. Ask anew for each use. */
  token(): Promise<string>;
  /**
   * Listens to `status`, `pending`, `error`, `config` or `rulesChanged`. Returns the function that removes the
   * listener.
   */
  on<Name extends keyof SessionEvents>(
    event: Name,
    listener: (...args: SessionEvents<ConfigOf<G>>[Name]) => void,
  ): () => void;
  /** Gives commands on their way a moment, then ends every subscription. */
  close(): Promise<void>;
}

export function checkGame(caller: string, game: unknown): void {
  if (isGame(game)) return;
  throw new MetaroomError(
    "INVALID_ARGS",
    `${caller}() takes what defineGame() returns as its first argument.`,
  );
}

function adviseRetry(error: unknown): never {
  if (isMetaroomError(error) && isTemporary(error))
    error.message += " This may pass within seconds, and connect() may be called again.";
  throw error;
}

/** Logs in and subscribes to the player's profile. */
export async function connect<G extends Game>(game: G, options: ConnectOptions = {}): Promise<Session<G>> {
  checkGame("connect", game);
  const { timeoutMs = 10_000, storage = defaultStorage() } = options;
  if (storage && !storage.setItem)
    throw new MetaroomError("INVALID_ARGS", '"storage" is an object like localStorage, or false.');
  const connectionContext = composeConnection(game, options);
  // An empty request does nothing but log in.
  await request(connectionContext, timeoutMs, async () => {}).catch(adviseRetry);
  const { auth, network, serverClock } = connectionContext;
  const { playerId } = auth;
  const parts = composeSession(game, connectionContext, storage, timeoutMs);
  const { rules, notifier, status, subscriptions, recovery } = parts;

  const subscribe = async <E extends Entity>(entity: Entity, key: Key): Promise<Handle<E>> =>
    handleOf(parts, await subscriptions.acquire(entity, key, timeoutMs));
  const join = (): Promise<Handle<G["profile"]>> => subscribe(game.profile, playerId);
  const profile = await (recovery ? joinWithRecovery(recovery, join) : join()).catch(adviseRetry);
  const profileSubscription = subscriptions.open(game.profile, playerId);
  const close = (): Promise<void> => subscriptions.close(profileSubscription);
  return {
    playerId,
    profile,
    account: accountOf(connectionContext, timeoutMs, () => status.throwIfEnded(), close),
    network,
    get status() {
      return status.current;
    },
    get pending() {
      return status.pendingCount;
    },
    get predicting() {
      return rules.predicting;
    },
    get config() {
      return rules.config as ConfigOf<G>;
    },
    get now() {
      return serverClock.now();
    },
    entity<E extends Entity>(ref: Ref<E>): RemoteEntity<E> {
      const { entity, type, key } = resolve(game, ref);
      const queries = bindAll(entity.queries, (query, args) =>
        queryEntity(parts.queries, { type, key }, query, args),
      );
      return {
        queries: queries as RemoteEntity<E>["queries"],
        subscribe: () => subscribe(entity, key),
      };
    },
    index: indexOpener((type, args) => askServer(parts.queries, { type, key: "", name: INDEX_QUERY, args })),
    // Only a refusal makes a session renew its token, so this asks the server for something small.
    token: () =>
      request(connectionContext, timeoutMs, async (token, signal) => {
        await connectionContext.transport.account!(token, "list", {}, signal);
        return token;
      }),
    on: (event, listener) => notifier.events.on(event, listener as never),
    close,
  };
}
