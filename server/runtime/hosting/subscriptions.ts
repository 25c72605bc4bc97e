/** Where every transport hands over a client: its join, and its leaving. */
import { forbidden, hasAccess } from "../../../shared/define/access.ts";
import { resolve } from "../../../shared/define/game.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { FrameDetail, Hello } from "../../../shared/protocol.ts";
import type { Hooks } from "../commands/hooks.ts";
import { loadErrorForPlayer } from "../commands/player-errors.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { clientKey } from "../entity/clients.ts";
import type { BanList } from "../support/bans.ts";
import { joinAgain, type EpochList } from "../support/epochs.ts";
import { serverLimits } from "../support/limits.ts";
import { versionOf } from "../support/outline.ts";
import type { Peers } from "../support/peers.ts";
import type { Rules } from "../support/rules.ts";
import { Subscriber, type Peer } from "../sync/subscriber.ts";
import { checkClientRules, describeRules, mayBeStale } from "./client-rules.ts";
import { LOGIN, type Directory } from "./directory.ts";
import type { Lifecycle } from "./lifecycle.ts";
import type { Presence } from "./presence.ts";
import { Subscription, type SubscriptionParts } from "./subscription.ts";

export interface SubscriptionsParts {
  readonly rules: Rules;
  readonly directory: Directory;
  readonly peers: Peers;
  readonly hooks: Hooks;
  readonly bans: BanList;
  readonly epochs: EpochList;
  readonly presence: Presence | undefined;
  readonly subscription: SubscriptionParts;
}

export class Subscriptions {
  readonly #parts: SubscriptionsParts;
  readonly #players = new Map<string, readonly Subscriber[]>();
  readonly #alsoEnd: ((playerId: string, reason: MetaroomError) => void)[] = [];
  #size = 0;

  constructor(parts: SubscriptionsParts) {
    this.#parts = parts;
  }

  get size(): number {
    return this.#size;
  }

  /**
   * Loads the entity, which this process must own, and keeps it loaded for the `open` that is about to
   * follow. Throws unless the player may subscribe.
   */
  expect(playerId: string, hello: Hello): Promise<void> {
    return this.#use(playerId, hello, (live, lifecycle) => {
      if (!hasAccess(live.data, playerId)) throw forbidden(live.data.entity, live.data.key);
      lifecycle.expectJoin(clientKey(playerId, hello.client));
    });
  }

  /** Resolves once `peer` has been sent the first frame, or the reason why it gets none. */
  open(playerId: string, hello: Hello, peer: Peer): Promise<Subscription> {
    return this.#use(playerId, hello, (live, lifecycle) => {
      // Other joins may have taken the room while the entity was loading.
      this.#checkRoom(playerId);
      const client = clientKey(playerId, hello.client);
      lifecycle.joined(client);
      const subscriber = this.#add(live, playerId, client, peer);
      // A stock client brings no rules. An SDK that names no version is older than any `commandMigrations`.
      subscriber.version = hello.version ?? (hello.isStock ? versionOf(live.data.entity) : 1);
      subscriber.predicts = hello.predicts === true;
      subscriber.mayBeStale = mayBeStale(this.#parts.rules, hello);
      return new Promise<Subscription>((resolve) => {
        const done = (error?: unknown): void => {
          if (error) subscriber.end(error);
          resolve(new Subscription(this.#parts.subscription, live, subscriber));
        };
        live.jobs.add({ run: () => this.#join(live, subscriber, hello, done), fail: done });
      });
    });
  }

  /** Ends all of a player's subscriptions on this process. */
  endAllOf(playerId: string, reason: MetaroomError): void {
    for (const subscriber of this.#players.get(playerId) ?? []) subscriber.end(reason);
    for (const end of this.#alsoEnd) end(playerId, reason);
  }

  /** Adds to what `endAllOf` does, for sockets that are no subscriptions. */
  onEndAll(end: (playerId: string, reason: MetaroomError) => void): void {
    this.#alsoEnd.push(end);
  }

  async #use<T>(
    playerId: string,
    hello: Hello,
    work: (live: LiveEntity, lifecycle: Lifecycle) => T | Promise<T>,
  ): Promise<T> {
    const { rules, directory, peers } = this.#parts;
    const { game } = rules;
    const address = resolve(game, hello);
    const { entity, key } = address;
    checkClientRules(game, entity, hello, (need) => peers.sendOn(address, need));
    this.#checkRoom(playerId);
    this.#parts.bans.check(playerId);
    const creator = entity.name === game.profile.name && key === playerId ? LOGIN : playerId;
    try {
      return await directory.use(address, creator, work);
    } catch (error) {
      throw loadErrorForPlayer(error, address, playerId);
    }
  }

  #checkRoom(playerId: string): void {
    if ((this.#players.get(playerId)?.length ?? 0) >= serverLimits.subscriptionsPerPlayer) {
      throw new MetaroomError(
        "RATE_LIMITED",
        `A player holds ${serverLimits.subscriptionsPerPlayer} subscriptions at most. Close some.`,
      );
    }
  }

  /** Within `open`, its closure would keep the hello in memory for as long as the subscription lasts. */
  #add(live: LiveEntity, playerId: string, client: string, peer: Peer): Subscriber {
    const subscriber = new Subscriber(playerId, client, peer, () => this.#left(live, subscriber));
    this.#players.set(playerId, (this.#players.get(playerId) ?? []).concat(subscriber));
    this.#size++;
    return subscriber;
  }

  #join(live: LiveEntity, subscriber: Subscriber, hello: Hello, done: (error?: unknown) => void): void {
    const { data, publisher } = live;
    const { playerId, client } = subscriber;
    if (subscriber.closed) return done();
    this.#parts.bans.check(playerId);
    // A seat may be taken a while after its token was checked, and that may have been on another process.
    if (this.#parts.epochs.isOver(playerId, hello.epoch ?? Infinity)) throw joinAgain();
    if (!hasAccess(data, playerId)) throw forbidden(data.entity, data.key);
    const stored = data.clients.lastSeq(client);
    const replaced = publisher.of(playerId).find((other) => other.client === client);
    const known = stored ?? (replaced?.forgotten ? undefined : replaced?.seq);
    const forgotten =
      known === undefined && hello.since !== undefined && data.clients.mayHaveForgotten(client, hello.since);
    subscriber.forgotten = forgotten;
    subscriber.answered = hello.answered;
    subscriber.seq = Math.max(known ?? 0, hello.answered);
    publisher.add(subscriber);
    this.#parts.presence?.joined(live, playerId);
    replaced?.end(new MetaroomError("UNAVAILABLE", "This client has connected again."));
    const { rules, hooks } = this.#parts;
    const welcome = {
      seq: subscriber.seq,
      ...describeRules(rules, data.entity, hello),
      ...(forgotten && { forgotten }),
    };
    const detail = (): FrameDetail => ({ welcome, config: rules.config.version });
    const isNew = !live.exists;
    live.exists = true;
    live.record({ joins: [subscriber, detail], done: (lost) => done(lost?.reason) }, isNew);
    const { onJoin, onLeave } = data.entity.options;
    if ((onJoin || onLeave) && !live.present?.has(playerId)) {
      (live.present ??= new Set()).add(playerId);
      void hooks.run(live, "onJoin", playerId, "first");
    }
  }

  #left(live: LiveEntity, subscriber: Subscriber): void {
    const { playerId } = subscriber;
    const others = this.#players.get(playerId)!.filter((other) => other !== subscriber);
    if (others.length > 0) this.#players.set(playerId, others);
    else this.#players.delete(playerId);
    this.#size--;
    this.#parts.subscription.silence.delete(subscriber);
    if (!live.publisher.remove(subscriber)) return;
    this.#parts.presence?.left(live, playerId);
    if (live.gone) return;
    // It waits its turn behind the player's commands, and a join that came in between calls it off.
    const run = (): void => {
      if (live.publisher.of(playerId).length === 0 && live.present?.delete(playerId))
        void this.#parts.hooks.run(live, "onLeave", playerId, "first");
    };
    live.jobs.add({ run, fail() {} });
  }
}
