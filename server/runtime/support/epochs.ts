import { MetaroomError } from "../../../shared/errors.ts";

export function signedOut(what = "This session was signed out."): MetaroomError {
  return new MetaroomError("SIGNED_OUT", `${what} Log in again.`);
}

/** Ends a link or a join. The client connects again and its token decides, since the session that asked has a new one. */
export function joinAgain(): MetaroomError {
  return new MetaroomError("UNAVAILABLE", "The player's sessions were signed out. Join again.");
}

/**
 * A player's epoch starts at 0 and rises whenever they are signed out everywhere. A token is good only in the epoch
 * in which it was made. This list has those that rose of late, and `server/accounts/revocations.ts` fills it.
 */
export class EpochList {
  /** The number of the latest revocation that this process has followed. */
  latest = 0;
  readonly recent = new Map<string, { readonly epoch: number; readonly number: number }>();

  of(playerId: string): number {
    return this.recent.get(playerId)?.epoch ?? 0;
  }

  /** Whether the player was signed out after the revocation with this number. */
  hasRisenSince(playerId: string, number: number): boolean {
    return (this.recent.get(playerId)?.number ?? 0) > number;
  }

  /** Whether the player's epoch is known to be later than this one. */
  isOver(playerId: string, epoch: number): boolean {
    return epoch < this.of(playerId);
  }
}
