import { jwtVerify, SignJWT, type CryptoKey } from "jose";
import { MetaroomError } from "../../shared/errors.ts";
import { isPlayerId } from "../../shared/ids.ts";

const ALGORITHM = "HS256";

/** Signs and checks the JWTs that name players. A token is good for one game only. */
export class Tokens {
  readonly #key: Promise<CryptoKey>;
  readonly #game: string;
  readonly #seconds: number;

  constructor(secret: string, game: string, seconds: number) {
    const hmac = { name: "HMAC", hash: "SHA-256" };
    this.#key = crypto.subtle.importKey("raw", Buffer.from(secret), hmac, false, ["sign", "verify"]);
    this.#game = game;
    this.#seconds = seconds;
  }

  async sign(playerId: string): Promise<string> {
    const exp = Math.ceil(Date.now() / 1000) + this.#seconds;
    return new SignJWT({ sub: playerId, aud: this.#game, exp })
      .setProtectedHeader({ alg: ALGORITHM })
      .sign(await this.#key);
  }

  /** The player whom the token names. */
  async verify(token: string | undefined): Promise<string> {
    const options = { algorithms: [ALGORITHM], audience: this.#game, requiredClaims: ["exp"] };
    const verified = token && (await jwtVerify(token, await this.#key, options).catch(() => undefined));
    if (verified && isPlayerId(verified.payload.sub)) return verified.payload.sub;
    throw new MetaroomError(
      "UNAUTHORIZED",
      `The token is ${token ? "expired or not this game's" : "missing"}. Log in to get one.`,
    );
  }
}
