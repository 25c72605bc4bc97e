/** The checks on a player's join or query that need no loaded entity. The process that it reaches first makes them. */
import { accessByKey, forbidden } from "../../../shared/define/access.ts";
import { resolve, type Game, type Resolved } from "../../../shared/define/game.ts";
import type { Address, Key } from "../../../shared/define/refs.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Hello } from "../../../shared/protocol.ts";
import { isRecord, packedArgsSize, type Json } from "../../../shared/value.ts";
import type { BanList } from "../support/bans.ts";
import { serverLimits } from "../support/limits.ts";
import { limits } from "../../../shared/limits.ts";
import type { Peers } from "../support/peers.ts";
import { RateLimiter } from "../support/rate-limiter.ts";
import { badMessage } from "../sync/client-messages.ts";
import type { Request } from "./calls.ts";

export class Admission {
  readonly #game: Game;
  readonly #bans: BanList;
  readonly #peers: Peers;
  readonly #requests: RateLimiter | undefined;

  constructor(game: Game, bans: BanList, peers: Peers, rateLimits: boolean) {
    this.#peers = peers;
    this.#game = game;
    this.#bans = bans;
    this.#requests = rateLimits ? new RateLimiter(serverLimits.requests) : undefined;
  }

  /** Gives the address of the entity that the player wants to subscribe to. */
  admitJoin(playerId: string, hello: Hello): Address {
    this.admit(playerId);
    const { entity, type, key } = this.#resolve(hello);
    if (entity && accessByKey(entity, key, playerId) === false) throw forbidden(entity, key);
    return { type, key };
  }

  /** Turns the unchecked body of a query into a request for the entity's owner. */
  admitQuery(playerId: string, body: unknown): Request {
    this.admit(playerId);
    if (!isRecord(body) || typeof body.name !== "string")
      throw badMessage("a query needs a type, a key and a name");
    const { type, key } = this.#resolve({ type: body.type, key: body.key });
    packedArgsSize(body.args);
    return { type, key, name: body.name, args: body.args as Json, playerId };
  }

  /** An entity of a type that only newer rules have is checked by the process that has them. */
  #resolve({ type, key }: { type: unknown; key?: unknown }): Address & Partial<Resolved> {
    const isKey = Number.isSafeInteger(key) || (typeof key === "string" && key.length <= limits.keyLength);
    if (isKey && this.#peers.haveNewType(type)) return { type, key: key as Key };
    return resolve(this.#game, { type, key });
  }

  /** `cost` is the number of plain requests that this one counts as. */
  admit(playerId: string, cost?: number): void {
    this.#bans.check(playerId);
    if (this.#requests?.take(playerId, cost) ?? true) return;
    throw new MetaroomError(
      "RATE_LIMITED",
      `Over ${serverLimits.requests.perSecond} joins and queries a second. Slow down.`,
    );
  }
}
