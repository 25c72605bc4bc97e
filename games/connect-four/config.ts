import { z } from "zod";

/** What `game.config.json` may set. */
export const Config = z.object({
  /** A player who takes longer over a move loses. */
  turnSeconds: z.number().positive().max(604_800).default(60),
  /** After an outage of the server, a turn has at least this long left. */
  graceSeconds: z.number().min(0).max(604_800).default(20),
  /** An offer of a rematch lapses after this long. */
  rematchSeconds: z.number().positive().max(3600).default(60),
  /** A match is called off, unrated, unless both players have come by then. */
  arrivalSeconds: z.number().positive().max(3600).default(20),
  /** The most rating points that one game moves: Elo's K. */
  ratingStake: z.int().min(0).max(400).default(32),
});
