import type { LoginOptions } from "../../client/connection/auth.ts";
import type { SimulatedNetwork } from "../../client/connection/network.ts";
import { checkGame, connect, type Session } from "../../client/session.ts";
import { parseConfig } from "../../server/runtime/support/config.ts";
import type { Log } from "../../server/runtime/support/log.ts";
import { checkClientRules } from "../../server/runtime/hosting/client-rules.ts";
import type { DeadLetter } from "../../server/runtime/delivery/dead-letters.ts";
import type { Backend } from "../../shared/define/backend.ts";
import type { Entity } from "../../shared/define/entity.ts";
import type { Game } from "../../shared/define/game.ts";
import type { OpenIndex } from "../../shared/define/indexes.ts";
import type { Jobs } from "../../shared/define/jobs.ts";
import type { Ref } from "../../shared/define/refs.ts";
import type { CallOptions, ServerEntity } from "../../shared/define/server.ts";
import type { EncodingName } from "../../shared/encoding.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { isPlayerId } from "../../shared/ids.ts";
import { declarationOf } from "../../shared/protocol.ts";
import { track, type HostOptions } from "../host.ts";
import { inProcessTransport } from "../transport.ts";
import { ManualClock } from "./manual-clock.ts";
import { seededDraw } from "./seeded.ts";
import { TestServer, type Deployment } from "./test-server.ts";

/** What `createWorld` takes beside the game. */
export interface WorldOptions extends HostOptions {
  /** Stand-ins for the backend's services of the same names. */
  readonly services?: object | undefined;
  /** Stand-ins for the backend's actions of the same names. */
  readonly actions?: Backend["actions"] | undefined;
  /** Decides every `random` and `serverRandom` draw: 1. */
  readonly seed?: number | undefined;
  /** Where the clock starts, in epoch milliseconds: the first moment of 2030, UTC. */
  readonly now?: number | undefined;
  /** Gets what a server would log. Warnings and errors go to the console unless given. */
  readonly log?: Log | undefined;
}

/** How much of the world's time `settle` may use. */
const SETTLE_MS = 120_000;

/** A game with its players in one process, on a clock that stands still until it is moved. */
export class World<G extends Game = Game> {
  readonly #encoding: EncodingName;
  readonly #clock: ManualClock;
  readonly #server: TestServer;
  readonly #sessions = new Set<Session>();
  #guests = 0;
  #devices = 0;

  constructor(game: G, options: WorldOptions) {
    const { backend, config, seed = 1, now = Date.UTC(2030, 0), encoding = "msgpack" } = options;
    checkTime('"now"', now);
    this.#encoding = encoding;
    this.#clock = new ManualClock(now);
    this.#server = new TestServer(
      { game, backend, config },
      this.#clock,
      seededDraw(seed, "world"),
      options.log,
    );
    this.#server.services.replace(options.services);
    this.#server.actions.replace(options.actions);
  }

  /** The world's time in epoch milliseconds. */
  get now(): number {
    return this.#clock.now();
  }

  /** A session of the player with this id, or of a new one. The same id again is a second tab. */
  join(playerId?: string): Promise<Session<G>>;
  /** A session with the rules of `game`, such as a tab that was loaded before the last `restart`. */
  join<Tab extends Game>(
    playerId: string | undefined,
    options: {
      /** The rules that the tab has loaded, which may differ from the world's. */
      game: Tab;
    },
  ): Promise<Session<Tab>>;
  async join(playerId = `player${++this.#guests}`, { game = this.#server.game } = {}): Promise<Session> {
    if (!isPlayerId(playerId)) {
      const message = `A player's id is up to 64 letters, digits and "_.@|+-", not ${quote(playerId)}.`;
      throw new MetaroomError("INVALID_ARGS", message);
    }
    checkGame("join", game);
    return this.#connect(game, { credentials: playerId }, () => playerId);
  }

  /**
   * A session that logs in as `connect` does, such as through one of the backend's providers or with a transfer code.
   * Without a `deviceKey`, it is a new device.
   */
  connect(options: LoginOptions = {}): Promise<Session<G>> {
    const { deviceKey = `device ${++this.#devices} of the test world` } = options;
    return this.#connect(this.#server.game as G, { ...options, deviceKey });
  }

  async #connect<Tab extends Game>(
    game: Tab,
    login: LoginOptions,
    identify?: () => string,
  ): Promise<Session<Tab>> {
    // A session that is too new would wait for a deploy, on a clock that stands still.
    const running = this.#server.game;
    checkClientRules(running, running.profile, { ...declarationOf(game.profile), gameVersion: game.version });
    const transport = inProcessTransport({
      runtime: () => this.#server.runtime,
      accounts: () => this.#server.accounts,
      identify,
      encoding: this.#encoding,
    });
    const options = {
      ...login,
      transport,
      encoding: this.#encoding,
      clock: this.#clock,
      storage: false,
      build: this.#server.buildOf(game),
    } as const;
    return track(this.#sessions, await connect(game, options));
  }

  /** An entity as server code reaches it: hidden fields and server-only commands too. */
  entity<E extends Entity>(ref: Ref<E>, options?: CallOptions): ServerEntity<E> {
    return this.#server.runtime.server.entity(ref, options);
  }

  /**
   * Erases a player as `server.erasePlayer` does, and lets what the backend's `onErase` set off arrive. It moves the
   * clock by 1 ms. If the hook throws, this rejects with `ERASURE_DELAYED`, and the hook runs again as the clock moves.
   */
  async erasePlayer(playerId: string): Promise<void> {
    // Time tells what was sent before an erasure from what is sent after it.
    await this.advance(1);
    await this.#server.runtime.server.erasePlayer(playerId);
    await this.advance(0);
  }

  /** An index as server code reads it. */
  readonly index: OpenIndex = (entity, name, scope) => this.#server.runtime.server.index(entity, name, scope);

  /** The jobs, as server code reaches them. They run at their pace while the clock is moved. */
  get jobs(): Jobs {
    return this.#server.runtime.server.jobs;
  }

  /** Moves the clock. Each timer, reminder and delayed frame has its turn at its own time. */
  async advance(ms: number): Promise<void> {
    checkTime("The time to advance", ms);
    const until = this.now + ms;
    await this.#server.rest();
    while (await this.#step(until));
    this.#clock.step(until);
  }

  /**
   * Resolves when every session that is not set offline is connected, has its answers and has heard all.
   * The clock moves only as far as latency, reconnecting and service time-outs need.
   */
  async settle(): Promise<void> {
    const until = this.now + SETTLE_MS;
    await this.advance(0);
    for (let busy; (busy = [...this.#sessions].find(isBusy));) {
      if (await this.#step(until)) continue;
      throw new MetaroomError(
        "UNAVAILABLE",
        `Player ${quote(busy.playerId)} is still ${busy.status} with ${busy.pending} commands pending, and ${SETTLE_MS} ms would not change that.`,
      );
    }
  }

  /** Breaks a session's connections and loses what is on its way. It reconnects at once. */
  drop(session: Session): void {
    const { network } = session;
    if (!this.#sessions.has(session))
      throw new MetaroomError("INVALID_ARGS", "drop() takes an open session of this world.");
    if (network.offline) return;
    network.offline = true;
    network.offline = false;
  }

  /** Stops the engine in good order, starts it again on the stored data with any changes, and settles. */
  restart(changes?: Partial<Deployment> & { readonly game?: undefined }): Promise<void>;
  /** With another game, open sessions play on as old tabs. Resolves with this same world, typed for that game. */
  restart<Next extends Game>(changes: Partial<Deployment> & { readonly game: Next }): Promise<World<Next>>;
  /** Restarts with changes that may or may not include another game. The world keeps its type. */
  restart(changes: Partial<Deployment>): Promise<void>;
  async restart(changes: Partial<Deployment> = {}): Promise<World | void> {
    if (changes.game !== undefined) checkGame("restart", changes.game);
    const swap = this.#server.prepare(changes);
    await this.#stop();
    swap();
    await this.#server.runtime.eraser.start();
    // Left to itself a session waits a random moment, and the seed would no longer decide the time.
    for (const session of this.#sessions) this.drop(session);
    await this.settle();
    if (changes.game) return this;
  }

  /** Publishes another config. */
  setConfig(config: unknown): void {
    const { runtime } = this.#server;
    runtime.setConfig(parseConfig(runtime.game, config));
  }

  /** Puts these in place of the services of the same names. */
  setServices(services: object): void {
    this.#server.services.replace(services);
  }

  /** Puts these in place of the actions of the same names. */
  setActions(actions: NonNullable<Backend["actions"]>): void {
    this.#server.actions.replace(actions);
  }

  /** The messages, reminders and actions that could not run and wait for an operator, the latest sent first. */
  async deadLetters(): Promise<DeadLetter[]> {
    await this.advance(0);
    return this.#server.runtime.deadLetters.list({});
  }

  /** Runs a dead letter again, as an operator would. */
  async retry({ id }: Pick<DeadLetter, "id">): Promise<void> {
    await this.#server.runtime.calls.decide(id, "retry");
    await this.advance(0);
  }

  /** Closes every session and stops the engine. Call it at the end of each test. */
  async close(): Promise<void> {
    await this.#server.rest();
    for (const session of [...this.#sessions]) {
      session.network.offline = true;
      await session.close();
    }
    await this.#stop();
  }

  /** A stop waits for commands, which may wait for the clock. */
  async #stop(): Promise<void> {
    let stopped = false;
    const stopping = this.#server.runtime.stop().finally(() => (stopped = true));
    for (await this.#server.rest(); !stopped && this.#clock.nextAt < Infinity; await this.#server.rest())
      this.#clock.step(this.#clock.nextAt);
    await stopping;
  }

  /** Lets the next thing happen. False if there is none by `until`. */
  async #step(until: number): Promise<boolean> {
    const { nextAt } = this.#clock;
    const waking = await this.#server.nextWaking(Math.min(until, nextAt));
    if (!waking && nextAt > until) return false;
    this.#clock.step(waking?.at ?? nextAt);
    waking?.wake();
    await this.#server.rest();
    return true;
  }
}

function isBusy({ network, status, pending }: Session): boolean {
  return (
    !network.offline && (status === "offline" || pending > 0 || (network as SimulatedNetwork).isCarrying)
  );
}

function checkTime(what: string, ms: number): void {
  if (Number.isSafeInteger(ms) && ms >= 0) return;
  throw new MetaroomError(
    "INVALID_ARGS",
    `${what} is a whole number of milliseconds from 0, not ${quote(ms)}.`,
  );
}

/** Makes a test world. It holds no socket, file or real timer. */
export async function createWorld<G extends Game>(game: G, options: WorldOptions = {}): Promise<World<G>> {
  checkGame("createWorld", game);
  return new World(game, options);
}
