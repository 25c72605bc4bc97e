/** Makes and looks up transfer codes, and counts wrong guesses in the store, where every process sees them. */
import type { Clock } from "../../shared/clock.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { secureDraw, sortableTime } from "../../shared/ids.ts";
import { serverLimits } from "../runtime/support/limits.ts";
import { FORMAT, type Store } from "../stores/store.ts";
import { untilSettled } from "./records.ts";

/** The kind of note that leads from a code's hash to its player. The account says whether the code still counts. */
const CODE = "transfer";
/** The kind of note that counts one address's guesses in one period. */
const GUESSES = "guesses";

/** Crockford's Base32, which has no two characters that look alike. Twelve of them hold 60 bits. */
const ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const LENGTH = 12;

export function invalidCode(): MetaroomError {
  return new MetaroomError("INVALID_CODE", "This transfer code is wrong, used or expired. Make a new one.");
}

/** A code as it was made, from what a player typed or pasted. */
function normalize(typed: unknown): string {
  if (typeof typed !== "string") throw new MetaroomError("INVALID_ARGS", '"transferCode" must be text.');
  const code = typed
    .normalize("NFKC")
    .toUpperCase()
    .replace(/[\s\p{Dash}\p{Cf}]/gu, "")
    .replace(/O/g, "0")
    .replace(/[IL]/g, "1");
  if (code.length === LENGTH && [...code].every((character) => ALPHABET.includes(character))) return code;
  throw new MetaroomError(
    "INVALID_CODE",
    `A transfer code has ${LENGTH} letters and digits. Check what you typed.`,
  );
}

export class TransferCodes {
  readonly #store: Store;
  readonly #clock: Clock;
  readonly #digest: (text: string) => string;

  constructor(store: Store, clock: Clock, digest: (text: string) => string) {
    this.#store = store;
    this.#clock = clock;
    this.#digest = digest;
  }

  /** A new code, in groups of four. It counts once the account names its hash. */
  async add(player: string): Promise<{ code: string; hash: string }> {
    const code = Array.from({ length: LENGTH }, () => ALPHABET[secureDraw() % ALPHABET.length]).join("");
    const hash = this.#hash(code);
    await this.#store.putNote({ format: FORMAT, kind: CODE, id: hash, player, body: null });
    return { code: code.match(/.{4}/g)!.join("-"), hash };
  }

  /** Removes one code of the player's, or all of them. */
  remove(player: string, hash?: string): Promise<void> {
    return this.#store.deleteNotes(CODE, { player, ...(hash && { id: hash }) });
  }

  /** Whose code it is. The guess is counted before the look-up, so that many at once cannot pass the limit. */
  async find(typed: unknown, address: string): Promise<{ playerId: string; hash: string }> {
    const hash = this.#hash(normalize(typed));
    const { periodMs } = serverLimits.accounts.guesses;
    const now = this.#clock.now();
    const start = now - (now % periodMs);
    const period = sortableTime(start);
    const counter = `${period} ${this.#hash(`${period} ${address}`)}`;
    // The period before may still have guesses under way, which would count from 0 again.
    const before = sortableTime(start - periodMs);
    if ((await this.#count(counter, 1)) === 1) await this.#store.deleteNotes(GUESSES, { before });
    const playerId = (await this.#store.getNote(CODE, hash))?.player;
    if (playerId === undefined) throw invalidCode();
    await this.#count(counter, -1);
    return { playerId, hash };
  }

  #hash(text: string): string {
    return this.#digest(`transfer\n${text}`);
  }

  #count(id: string, step: 1 | -1): Promise<number> {
    const { most, periodMs } = serverLimits.accounts.guesses;
    return untilSettled(async () => {
      const read = await this.#store.getNote(GUESSES, id);
      const body = Number(read?.body ?? 0) + step;
      if (body > most)
        throw new MetaroomError(
          "TOO_MANY_GUESSES",
          `This address has tried ${most} wrong codes. Try again in ${periodMs / 60_000} minutes.`,
        );
      const next = { format: FORMAT, kind: GUESSES, id, body };
      return (await this.#store.swapNote({ read, next })) ? body : undefined;
    });
  }
}
