/** What the floor and workerd have in common: a player's record, and the MessagePack frames on their sockets. */
import { isMetaroomError } from "../../../shared/errors.ts";
import { runMove, type Move, type Profile } from "../rules.ts";

/** All that is kept of a player, and the first frame on their socket. */
export interface Account extends Profile {
  /** How many of their moves have run. */
  commands: number;
}

/** A client's frame is a list of moves, and the server's is a list with one of these for each. */
export type BareAnswer = readonly [result: unknown, rejection?: string];

/** Runs a frame's moves in place. Connect Four's handlers reject before they write, so nothing is undone. */
export function runMoves(account: Account, moves: readonly Move[]): BareAnswer[] {
  return moves.map((move) => {
    account.commands++;
    try {
      return [runMove(account, move) ?? null];
    } catch (error) {
      if (isMetaroomError(error)) return [null, error.code];
      throw error;
    }
  });
}
