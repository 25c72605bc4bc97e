/** Connects subscriptions to presence. A game in which no entity declares `presence` has none of this. */
import type { Clock } from "../../../shared/clock.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import type { Incidents } from "../commands/incidents.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { OnlineExchange } from "../presence/online-exchange.ts";
import { OnlinePlayers } from "../presence/online-players.ts";
import { PresenceFeed } from "../presence/presence-feed.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import type { Rules } from "../support/rules.ts";

export interface PresenceParts {
  readonly rules: Rules;
  /** Absent on a single process. */
  readonly cluster: Cluster | undefined;
  readonly incidents: Incidents;
  readonly clock: Clock;
  readonly log: Log;
  /** False where all clients are in this process. Each change is then told at once. */
  readonly rateLimits: boolean;
}

export class Presence {
  readonly #parts: PresenceParts;
  readonly #online: OnlinePlayers;
  readonly #exchange: OnlineExchange | undefined;

  static ifDeclared(parts: PresenceParts): Presence | undefined {
    const isDeclared = [...parts.rules.game.entities.values()].some(({ options }) => options.presence);
    return isDeclared ? new Presence(parts) : undefined;
  }

  private constructor(parts: PresenceParts) {
    const { cluster, clock, log, rateLimits } = (this.#parts = parts);
    const online = (this.#online = new OnlinePlayers(clock, rateLimits ? serverLimits.presence.batchMs : 0));
    this.#exchange = cluster && new OnlineExchange({ online, cluster, clock, log });
  }

  start(): void {
    this.#exchange?.start();
  }

  stop(): void {
    this.#exchange?.stop();
    this.#online.stop();
  }

  /** The entity's publisher has been given a subscriber of this player. */
  joined(live: LiveEntity, playerId: string): void {
    const { data, publisher } = live;
    const { rules, incidents, clock } = this.#parts;
    if (this.#isProfileOf(live, playerId)) this.#online.came(playerId);
    if (!data.entity.options.presence) return;
    publisher.presence ??= new PresenceFeed(
      {
        online: this.#online,
        guard: rules.guard,
        fault: (error) => incidents.fault(data, "@presence", error),
        send: (presence) => publisher.announce({ presence }, live.confirmed, clock.now()),
      },
      data,
    );
  }

  /** The entity's publisher has lost a subscriber of this player. */
  left(live: LiveEntity, playerId: string): void {
    const { publisher } = live;
    if (this.#isProfileOf(live, playerId) && publisher.of(playerId).length === 0) this.#online.left(playerId);
    if (!publisher.isEmpty) return;
    publisher.presence?.stop();
    publisher.presence = undefined;
  }

  /** All of a player's tabs subscribe to one profile, on one process. So that is where they are counted. */
  #isProfileOf({ data }: LiveEntity, playerId: string): boolean {
    return data.key === playerId && data.type === this.#parts.rules.game.profile.name;
  }
}
