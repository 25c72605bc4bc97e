/** Where every transport hands over a client: admission, the join, and what it sends afterwards. */
import type { Schema } from "@colyseus/schema";
import { accessByKey, forbidden, hasAccess } from "../../../shared/define/access.ts";
import { resolve } from "../../../shared/define/game.ts";
import type { Address } from "../../../shared/define/refs.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { limits } from "../../../shared/limits.ts";
import { wireId, type FrameDetail, type Hello } from "../../../shared/protocol.ts";
import { ClientCommand } from "../commands/client-command.ts";
import { runInternal } from "../commands/hooks.ts";
import { clientKey } from "../entity/clients.ts";
import { LOGIN } from "./directory.ts";
import { serverLimits } from "../support/limits.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { loadErrorForPlayer } from "../commands/player-errors.ts";
import { TokenBucket } from "../support/rate-limiter.ts";
import type { Runtime } from "../runtime.ts";
import { checkMessage } from "../sync/client-messages.ts";
import { Subscriber, type Peer } from "../sync/subscriber.ts";

/** A transport's handle on a subscription. */
export class Subscription {
  readonly #live: LiveEntity;
  readonly #subscriber: Subscriber;
  readonly #rate = new TokenBucket(serverLimits.messages);

  constructor(live: LiveEntity, subscriber: Subscriber) {
    this.#live = live;
    this.#subscriber = subscriber;
  }

  /** The confirmed state as this client has it. */
  get state(): Schema | undefined {
    return this.#live.publisher.stateOf(this.#subscriber);
  }

  /** Takes a decoded, unchecked message. A bad one ends the subscription with the reason. */
  receive(message: unknown): void {
    const live = this.#live;
    const subscriber = this.#subscriber;
    if (subscriber.closed) return;
    try {
      if (!this.#rate.take())
        throw new MetaroomError("RATE_LIMITED", `Over ${serverLimits.messages.perSecond} messages a second.`);
      const checked = checkMessage(message);
      if (checked[0] === "ping") return subscriber.send({ time: live.runtime.clock.now() });
      if (checked[0] === "report") {
        return live.runtime.incidents.complete(
          { client: subscriber.client, entityId: live.data.id, seq: checked[1] },
          checked[2],
        );
      }
      const [, answered, commands] = checked;
      subscriber.answered = answered;
      subscriber.inFlight += commands.length;
      if (subscriber.inFlight > limits.inFlight) {
        throw new MetaroomError(
          "RATE_LIMITED",
          `Over ${limits.inFlight} commands wait for their answers. Send more as answers arrive.`,
        );
      }
      for (const command of commands) live.jobs.add(new ClientCommand(live, subscriber, command));
    } catch (error) {
      subscriber.end(error);
    }
  }

  /** The connection has gone. */
  leave(): void {
    this.#subscriber.leave();
  }

  /** Ends it from the server's side, and tells the client why. */
  end(reason: unknown): void {
    this.#subscriber.end(reason);
  }
}

export class Subscriptions {
  readonly #runtime: Runtime;
  readonly #players = new Map<string, Set<Subscriber>>();
  #size = 0;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  get size(): number {
    return this.#size;
  }

  /** The checks that need no entity, for the process that a join first reaches. */
  admit(playerId: string, hello: Hello): Address {
    this.#runtime.admit(playerId);
    const { entity, type, key } = resolve(this.#runtime.game, hello);
    if (accessByKey(entity, key, playerId) === false) throw forbidden(entity, key);
    return { type, key };
  }

  /** Loads the entity, which this process must own, and throws unless the player may subscribe. */
  check(playerId: string, hello: Hello): Promise<void> {
    return this.#use(playerId, hello, (live) => {
      if (!hasAccess(live.data, playerId)) throw forbidden(live.data.entity, live.data.key);
    });
  }

  /** Resolves once `peer` has been sent the first frame, or the reason why it gets none. */
  open(playerId: string, hello: Hello, peer: Peer): Promise<Subscription> {
    return this.#use(playerId, hello, (live) => {
      // Other joins may have taken the room while the entity was loading.
      this.#checkRoom(playerId);
      const client = clientKey(playerId, hello.client);
      const subscriber = new Subscriber(playerId, client, peer, () => this.#left(live, subscriber));
      this.#players.set(playerId, (this.#players.get(playerId) ?? new Set()).add(subscriber));
      this.#size++;
      return new Promise<Subscription>((resolve) => {
        const done = (error?: unknown): void => {
          if (error) subscriber.end(error);
          resolve(new Subscription(live, subscriber));
        };
        live.jobs.add({ run: () => this.#join(live, subscriber, hello, done), fail: done });
      });
    });
  }

  /** Ends all of a player's subscriptions on this process. */
  endAllOf(playerId: string, reason: MetaroomError): void {
    for (const subscriber of [...(this.#players.get(playerId) ?? [])]) subscriber.end(reason);
  }

  async #use<T>(playerId: string, hello: Hello, work: (live: LiveEntity) => T | Promise<T>): Promise<T> {
    const { game, directory } = this.#runtime;
    const address = resolve(game, hello);
    const { entity, key } = address;
    if (hello.wire !== undefined && hello.wire !== wireId(entity)) {
      throw new MetaroomError(
        "OUTDATED",
        `The state of "${entity.name}" is declared differently on the server. Reload the page.`,
      );
    }
    this.#checkRoom(playerId);
    this.#runtime.checkBan(playerId);
    const creator = entity.name === game.profile.name && key === playerId ? LOGIN : playerId;
    try {
      return await directory.use(address, creator, work);
    } catch (error) {
      throw loadErrorForPlayer(error, address, playerId);
    }
  }

  #checkRoom(playerId: string): void {
    if ((this.#players.get(playerId)?.size ?? 0) >= serverLimits.subscriptionsPerPlayer) {
      throw new MetaroomError(
        "RATE_LIMITED",
        `A player holds ${serverLimits.subscriptionsPerPlayer} subscriptions at most. Close some.`,
      );
    }
  }

  #join(live: LiveEntity, subscriber: Subscriber, hello: Hello, done: (error?: unknown) => void): void {
    const { data, publisher } = live;
    const { playerId, client } = subscriber;
    if (subscriber.closed) return done();
    this.#runtime.checkBan(playerId);
    if (!hasAccess(data, playerId)) throw forbidden(data.entity, data.key);
    const stored = data.clients.lastSeq(client);
    const replaced = publisher.of(playerId).find((other) => other.client === client);
    const known = stored ?? replaced?.seq;
    const forgotten =
      known === undefined && hello.since !== undefined && data.clients.forgotten > hello.since;
    subscriber.answered = hello.answered;
    subscriber.seq = Math.max(known ?? 0, hello.answered);
    publisher.add(subscriber);
    replaced?.end(new MetaroomError("UNAVAILABLE", "This client has connected again."));
    const { game, build } = this.#runtime;
    const welcome = { seq: subscriber.seq, version: game.version, build, ...(forgotten && { forgotten }) };
    const detail = (): FrameDetail => ({ welcome, config: this.#runtime.config.version });
    const isNew = !live.exists;
    live.exists = true;
    live.record({ joins: [subscriber, detail], done }, isNew);
    const { onJoin, onLeave } = data.entity.options;
    if ((onJoin || onLeave) && !live.present.has(playerId)) {
      live.present.add(playerId);
      void runInternal(live, "onJoin", playerId, "first");
    }
  }

  #left(live: LiveEntity, subscriber: Subscriber): void {
    const { playerId } = subscriber;
    const own = this.#players.get(playerId)!;
    own.delete(subscriber);
    if (own.size === 0) this.#players.delete(playerId);
    this.#size--;
    if (!live.publisher.remove(subscriber) || live.gone) return;
    // It waits its turn behind the player's commands, and a join that came in between calls it off.
    const run = (): void => {
      if (live.publisher.of(playerId).length === 0 && live.present.delete(playerId))
        void runInternal(live, "onLeave", playerId, "first");
    };
    live.jobs.add({ run, fail() {} });
  }
}
