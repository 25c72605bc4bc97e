import { z } from "zod";

export const Config = z.object({
  /** How long a player may think before the bot moves for them. */
  turnMs: z.int().min(0).default(30_000),
  /** After an outage of the server, a player's turn has at least this long left. */
  graceMs: z.int().min(0).default(20_000),
  /** How long the bot seems to think, so that people can follow. */
  botMs: z.int().min(0).default(900),
  /** How long a new table waits for its players. */
  arrivalMs: z.int().min(0).default(20_000),
});
