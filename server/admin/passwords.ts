/** Operators' passwords: made here, and stored as scrypt hashes. */
import { randomBytes, scrypt, timingSafeEqual } from "node:crypto";

/** The costs are stored with each hash, so a later release can raise them. */
export type PasswordHash = {
  readonly costs: { readonly N: number; readonly r: number; readonly p: number };
  readonly salt: string;
  readonly key: string;
};

/** A password has 144 random bits, so its strength does not rest on these. */
const COSTS = { N: 16_384, r: 8, p: 1 };
const KEY_BYTES = 32;

const randomText = (bytes: number): string => randomBytes(bytes).toString("base64url");

/** No password fits it, and finding that out takes as long as with a real hash. */
export const DECOY: PasswordHash = { costs: COSTS, salt: randomText(16), key: randomText(KEY_BYTES) };

function derive(password: string, { costs, salt }: Omit<PasswordHash, "key">): Promise<Buffer> {
  return new Promise((resolve, reject) =>
    scrypt(password, salt, KEY_BYTES, costs, (error, key) => (error ? reject(error) : resolve(key))),
  );
}

export async function newPassword(): Promise<{ password: string; hash: PasswordHash }> {
  const password = randomBytes(18).toString("hex");
  const recipe = { costs: COSTS, salt: randomText(16) };
  return { password, hash: { ...recipe, key: (await derive(password, recipe)).toString("base64url") } };
}

export async function fitsHash(password: string, hash: PasswordHash): Promise<boolean> {
  return timingSafeEqual(await derive(password, hash), Buffer.from(hash.key, "base64url"));
}
