import type { Clock } from "../../shared/clock.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { isPlayerId } from "../../shared/ids.ts";
import type { Login } from "../../shared/protocol.ts";
import type { Revocations, Standing } from "../accounts/revocations.ts";
import { serverLimits } from "../runtime/support/limits.ts";

/** The claims of a token. One of the first release has only `sub`, `aud` and `exp`. */
export interface Claims {
  readonly sub: string;
  readonly aud: string;
  readonly exp: number;
  readonly deployment?: string | undefined;
  readonly via?: string | undefined;
  readonly epoch?: number | undefined;
  readonly seen?: number | undefined;
}

/** Turns claims into text that a client cannot alter, and back. `verify` throws if it was altered. */
export interface Signer {
  sign(claims: Claims): string;
  verify(token: string): Claims;
}

export interface TokenOptions {
  readonly signer: Signer;
  readonly game: string;
  readonly deployment?: string | undefined;
  /** A token's lifetime. */
  readonly seconds: number;
}

/** Whom a token names. `via` is the id of the login with which they got it. */
export interface Bearer extends Standing {
  readonly via: string | undefined;
}

/** The answer to a login. */
export type Grant = Login & { readonly epoch: number };

/** Makes and judges the tokens that name players. A token is good for one deployment of one game only. */
export class Tokens {
  readonly #options: TokenOptions;
  readonly #clock: Clock;
  readonly #revocations: Pick<Revocations, "check">;
  /** With an audience of its own, a refresh token opens no other route. */
  readonly #refreshAudience: string;

  constructor(options: TokenOptions, clock: Clock, revocations: Pick<Revocations, "check">) {
    this.#options = options;
    this.#clock = clock;
    this.#revocations = revocations;
    this.#refreshAudience = `${options.game} refresh`;
  }

  grant({ playerId, via, epoch, seen }: Bearer, isRefreshable: boolean): Grant {
    const { signer, game, deployment, seconds } = this.#options;
    const now = Math.ceil(this.#clock.now() / 1000);
    const sign = (aud: string, lifetime: number): string =>
      signer.sign({ sub: playerId, aud, exp: now + lifetime, deployment, via, epoch, seen });
    const refreshSeconds = seconds + serverLimits.accounts.refreshDays * 86_400;
    return {
      token: sign(game, seconds),
      playerId,
      epoch,
      ...(deployment && { deployment }),
      ...(isRefreshable && { refreshToken: sign(this.#refreshAudience, refreshSeconds) }),
    };
  }

  /** The player whom the token names. Rejects with `SIGNED_OUT` if it was revoked, and else with `UNAUTHORIZED`. */
  async verify(token: string | undefined): Promise<string> {
    return (await this.identify(token)).playerId;
  }

  /** Like `verify`, but gives all that the token says. A join passes the epoch on, in its hello. */
  async identify(token: string | undefined): Promise<Bearer> {
    const read = this.#read(token, this.#options.game);
    // This comes before the expiry, since `UNAUTHORIZED` makes a client log in again by itself.
    if (read) await this.#revocations.check(read.bearer);
    if (read?.isFresh) return read.bearer;
    throw new MetaroomError(
      "UNAUTHORIZED",
      `The token is ${token ? "expired or not this game's" : "missing"}. Log in to get one.`,
    );
  }

  /** What a refresh token says. The caller compares that with the account. */
  readRefreshToken(token: unknown): Bearer {
    const read = this.#read(token, this.#refreshAudience);
    if (read?.isFresh) return read.bearer;
    throw new MetaroomError("UNAUTHORIZED", "The refresh token is expired or not this game's. Log in again.");
  }

  #read(token: unknown, audience: string): { bearer: Bearer; isFresh: boolean } | undefined {
    const { signer, deployment: here } = this.#options;
    try {
      const { sub, aud, exp, deployment = here, via, epoch = 0, seen = 0 } = signer.verify(token as string);
      if (!isPlayerId(sub) || ![aud].flat().includes(audience) || deployment !== here) return undefined;
      return { bearer: { playerId: sub, via, epoch, seen }, isFresh: this.#clock.now() <= exp * 1000 };
    } catch {
      // Why it is no good is of no use to the client, which logs in again either way.
      return undefined;
    }
  }
}
