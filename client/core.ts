import { systemClock, type Clock } from "../shared/clock.ts";
import type { Entity } from "../shared/define/entity.ts";
import type { Game } from "../shared/define/game.ts";
import { idOf, type Key } from "../shared/define/refs.ts";
import { Emitter } from "../shared/emitter.ts";
import { MetaroomError } from "../shared/errors.ts";
import type { GameEvent } from "../shared/execute/types.ts";
import { randomId } from "../shared/ids.ts";
import type { FrameDetail } from "../shared/protocol.ts";
import { deepFreeze, unpack } from "../shared/value.ts";
import { Auth, type LoginOptions } from "./connection/auth.ts";
import { Channel } from "./sync/subscription.ts";
import type { Wiring } from "./connection/connection.ts";
import { SimulatedNetwork } from "./connection/network.ts";
import type { Keeper } from "./prediction/outbox-backup.ts";
import type { Pending } from "./prediction/pending.ts";
import { Predictor, type Rules } from "./prediction/predictor.ts";
import { ServerClock } from "./connection/server-clock.ts";
import type { Transport } from "./transports/transport.ts";

/** `outdated`: the server's rules have changed too much for this page, which should offer to reload. */
export type Status = "online" | "offline" | "outdated" | "closed";

export interface SessionEvents<Config = unknown> {
  status: [status: Status];
  /** The number of commands that wait for their answers. */
  pending: [count: number];
  /** A failed command that nobody awaited, or the end of a subscription. */
  error: [error: MetaroomError];
  config: [config: Config];
  /** The server runs other rules now. Commands still work, and wait for the server until the page reloads. */
  rulesChanged: [];
}

/** The build of the rules that a page came with, where Metaroom bundled it. */
export const bundledBuild = (globalThis as { METAROOM_BUILD?: string }).METAROOM_BUILD;

/** A session that ends with one of these leaves its stored commands to the next. */
const MENDED_BY_RELOAD = ["OUTDATED", "UNAUTHORIZED"];

/** All of a session's state, behind its public face. */
export class Core implements Wiring, Rules {
  readonly game: Game;
  readonly transport: Transport;
  readonly auth: Auth;
  readonly clock: Clock;
  readonly serverClock: ServerClock;
  readonly network: SimulatedNetwork;
  readonly channels = new Map<string, Channel>();
  readonly predictor = new Predictor(this);
  readonly events = new Emitter<SessionEvents>();
  /** Names this session's numbering of commands. */
  readonly client = randomId(2);
  /** Stores unanswered commands, where the session has a storage. */
  keeper: Keeper | undefined;
  config: unknown;
  configId = 0;
  predicting = true;
  status: Status = "offline";
  pendingCount = 0;
  /** Why the session has ended, once it has. */
  ended: MetaroomError | undefined;
  #build = bundledBuild;
  #calls: (() => void)[] = [];
  #isTelling = false;
  #isFlushDue = false;

  constructor(
    game: Game,
    transport: Transport,
    options: LoginOptions & { readonly clock?: Clock | undefined },
  ) {
    const { clock } = options;
    this.game = game;
    this.transport = transport;
    this.auth = new Auth(transport, game.name, options);
    this.clock = clock ?? systemClock;
    this.serverClock = new ServerClock(clock ? () => clock.now() : () => performance.now());
    this.network = new SimulatedNetwork(this.clock, () =>
      [...this.channels.values()].forEach(({ connection }) => connection.restart()),
    );
  }

  get playerId(): string {
    return this.auth.playerId;
  }

  open(entity: Entity, key: Key): Channel {
    if (this.ended) throw this.ended;
    const open = this.channels.get(idOf({ type: entity.name, key }));
    if (open) return open;
    const channel = new Channel(this, entity, key);
    this.channels.set(channel.id, channel);
    channel.connection.restart();
    return channel;
  }

  /** Ends a subscription and fails its commands. The session ends with its profile. */
  async end(channel: Channel, reason: MetaroomError): Promise<void> {
    if (channel.ended) return;
    const isSession = channel.isOwnProfile || reason.code === "OUTDATED";
    const ending = isSession ? [...this.channels.values()] : [channel];
    const stopped = ending.map((each) => each.stop(reason));
    if (isSession) this.ended = reason;
    this.batch(() =>
      this.predictor.rebase(
        () => {
          for (const { id, outbox } of ending) {
            this.channels.delete(id);
            for (const pending of outbox.queue.splice(0)) {
              if (!MENDED_BY_RELOAD.includes(reason.code)) this.keeper?.remove(pending);
              this.fail(pending, reason);
            }
          }
        },
        (pending, part) => !part.channel.ended && !pending.channel.ended,
      ),
    );
    await Promise.all(stopped);
  }

  /** Takes on the config and build that the server runs. True if predictions must be made anew. */
  adopt({ config, welcome }: FrameDetail): boolean {
    const before = [this.configId, this.predicting];
    if (config && config.id !== this.configId) {
      this.configId = config.id;
      this.config = deepFreeze(unpack(config.value));
      this.later(() => this.events.emit("config", this.config));
    }
    if (welcome) {
      this.#build ??= welcome.build;
      const same = welcome.build === this.#build && welcome.version === this.game.version;
      if (this.predicting && !same) this.later(() => this.events.emit("rulesChanged"));
      this.predicting &&= same;
    }
    return before[0] !== this.configId || before[1] !== this.predicting;
  }

  /** Does `work`, then tells the page all that came of it. Listeners never see a state half-way. */
  batch(work: () => void): void {
    const first = this.#calls.length;
    const channels = [...this.channels.values()];
    work();
    for (const channel of channels) channel.resume();
    const calls: (() => void)[] = [];
    for (const { observable, local } of channels) {
      observable.collect(calls);
      local?.collect(calls);
    }
    this.#collectStatus(calls);
    if (calls.length > 0) this.#calls.splice(first, 0, ...calls);
    this.#flushSoon();
    if (this.#isTelling) return;
    this.#isTelling = true;
    for (const call of this.#calls) call();
    this.#calls = [];
    this.#isTelling = false;
  }

  /** Within a batch: calls back after the state's listeners. */
  later(call: () => void): void {
    this.#calls.push(call);
  }

  raise(channel: Channel, { name, payload }: GameEvent): void {
    this.later(() => channel.events.emit(name, unpack(payload)));
  }

  /** Within a batch: answers a command with an error. A rebase must follow if it was predicted. */
  fail(pending: Pending, error: MetaroomError): void {
    pending.landed = pending.answered = true;
    this.later(() => pending.call.reject(error, () => this.#emitError(error)));
  }

  /** Tells the page of an error that belongs to no call. */
  report(error: MetaroomError): void {
    queueMicrotask(() => this.#emitError(error));
  }

  #emitError(error: MetaroomError): void {
    if (this.events.has("error")) this.events.emit("error", error);
    else if (error.code !== "CLOSED") console.warn(`Metaroom: ${error.code}: ${error.message}`);
  }

  #collectStatus(calls: (() => void)[]): void {
    let count = 0;
    let online = true;
    for (const { outbox, connection, isReady } of this.channels.values()) {
      count += outbox.queue.length;
      online &&= connection.online || !isReady;
    }
    const status = this.ended
      ? this.ended.code === "OUTDATED"
        ? "outdated"
        : "closed"
      : online
        ? "online"
        : "offline";
    if (status !== this.status) calls.push(() => this.events.emit("status", status));
    if (count !== this.pendingCount && this.events.has("pending"))
      calls.push(() => this.events.emit("pending", count));
    this.status = status;
    this.pendingCount = count;
  }

  /** Commands issued in one tick share a frame. */
  #flushSoon(): void {
    if (this.#isFlushDue || this.pendingCount === 0) return;
    this.#isFlushDue = true;
    queueMicrotask(() => {
      this.#isFlushDue = false;
      for (const channel of this.channels.values()) {
        const { outbox, connection, revision } = channel;
        while (channel.canSend) {
          const message = outbox.next(revision, (pending) => this.#isHeld(pending));
          if (!message) break;
          connection.send(message);
        }
      }
    });
  }

  /** Each entity has its own link, so a command across entities keeps its place by waiting. */
  #isHeld(pending: Pending): boolean {
    if (this.channels.size === 1) return false;
    for (const earlier of this.predictor.pending) {
      if (earlier === pending) break;
      if (
        earlier.channel !== pending.channel &&
        !earlier.answered &&
        (earlier.command.uses || pending.command.uses)
      )
        return true;
    }
    return false;
  }
}
