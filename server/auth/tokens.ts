import { createSigner, createVerifier } from "fast-jwt";
import { MetaroomError } from "../../shared/errors.ts";
import { isPlayerId } from "../../shared/ids.ts";

const ALGORITHM = "HS256";

/**
 * Signs and checks the JWTs that name players. A token is good for one deployment of one game only. Both are synchronous:
 * through Web Crypto, the trip to another thread cost several times the work.
 */
export class Tokens {
  readonly deployment: string;
  readonly #sign: (claims: Record<string, unknown>) => string;
  readonly #verify: (token: string) => { sub?: unknown; deployment?: unknown };
  readonly #seconds: number;

  constructor(secret: string, game: string, deployment: string, seconds: number) {
    this.deployment = deployment;
    const key = Buffer.from(secret);
    this.#sign = createSigner({ key, algorithm: ALGORITHM, aud: game, noTimestamp: true });
    this.#verify = createVerifier({
      key,
      algorithms: [ALGORITHM],
      allowedAud: game,
      requiredClaims: ["exp", "aud"],
    });
    this.#seconds = seconds;
  }

  sign(playerId: string): string {
    const { deployment } = this;
    return this.#sign({ sub: playerId, deployment, exp: Math.ceil(Date.now() / 1000) + this.#seconds });
  }

  /** The player whom the token names. */
  verify(token: string | undefined): string {
    try {
      // The tokens of earlier releases name no deployment.
      const { sub, deployment = this.deployment } = this.#verify(token ?? "");
      if (isPlayerId(sub) && deployment === this.deployment) return sub;
    } catch {
      // Why it is no good is of no use to the client, which logs in again either way.
    }
    throw new MetaroomError(
      "UNAUTHORIZED",
      `The token is ${token ? "expired or not this game's" : "missing"}. Log in to get one.`,
    );
  }
}
