/** The cryptography of a server's accounts. The local engine, which has nobody to distrust, does without. */
import { createHash } from "node:crypto";
import { createSigner, createVerifier } from "fast-jwt";
import type { Signer } from "./tokens.ts";

const ALGORITHM = "HS256";

export const sha256 = (text: string): string => createHash("sha256").update(text).digest("hex");

/** A guest's id is a one-way function of the device key, so a new guest needs no write. Stored profiles depend on it. */
export function guestId(game: string, deviceKey: string): string {
  return sha256(`metaroom guest\n${game}\n${deviceKey}`).slice(0, 24);
}

/** JWTs, signed and checked synchronously: through Web Crypto, the trip to another thread cost several times the work. */
export function jwtSigner(secret: string): Signer {
  const key = Buffer.from(secret);
  return {
    sign: createSigner({ key, algorithm: ALGORITHM, noTimestamp: true }),
    verify: createVerifier({ key, algorithms: [ALGORITHM], ignoreExpiration: true }),
  };
}
