import { MetaroomError } from "../../../shared/errors.ts";

/** The banned players that this process knows of. `server/admin/bans.ts` keeps it the same as the store. */
export class BanList {
  /** Each banned player's id, with the reason that they are told. */
  readonly reasons = new Map<string, string>();

  /** The error for a player who is banned, and nothing for any other. */
  errorFor(playerId: string): MetaroomError | undefined {
    const reason = this.reasons.get(playerId);
    if (reason !== undefined) return new MetaroomError("BANNED", `This player is banned. ${reason}`.trim());
  }

  /** Throws `BANNED` if the player is banned. */
  check(playerId: string): void {
    const error = this.errorFor(playerId);
    if (error) throw error;
  }
}
