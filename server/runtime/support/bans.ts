import type { Clock } from "../../../shared/clock.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { ErasedError } from "./erasures.ts";

export type BanTerms = {
  /** The player is told this. */
  readonly reason: string;
  /** When it ends by itself, in epoch milliseconds. Without it, the ban lasts until it is lifted. */
  readonly until?: number;
};

export const hasEnded = ({ until = Infinity }: BanTerms, now: number): boolean => until <= now;

export class BannedError extends MetaroomError {
  readonly until: number | undefined;

  constructor({ reason, until }: BanTerms) {
    const end = until === undefined ? "" : ` until ${new Date(until).toISOString()}`;
    super("BANNED", `This player is banned${end}. ${reason}`.trim());
    this.until = until;
  }
}

/** The players whom this process keeps out. `server/admin/bans.ts` and the `Eraser` keep it the same as the store. */
export class BanList {
  /** Each banned player's id, with the terms. One whose time is over may still be here. */
  readonly terms = new Map<string, BanTerms>();
  /** The players who are being erased. */
  readonly erasing = new Set<string>();
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** The error for a player who is kept out, and nothing for any other. */
  errorFor(playerId: string): MetaroomError | undefined {
    if (this.erasing.has(playerId)) return new ErasedError("ERASED");
    const terms = this.terms.get(playerId);
    if (terms && !hasEnded(terms, this.#clock.now())) return new BannedError(terms);
  }

  /** Throws `BANNED` or `ERASED` if the player is kept out. */
  check(playerId: string): void {
    const error = this.errorFor(playerId);
    if (error) throw error;
  }
}
