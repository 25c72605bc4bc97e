import { z } from "zod";

export const Config = z.object({
  /** How long a player may think before the bot moves for them. */
  turnMs: z.int().min(0).default(30_000),
  /** How long the bot seems to think, so that people can follow. */
  botMs: z.int().min(0).default(900),
  /** How long a new table waits for its players. */
  arrivalMs: z.int().min(0).default(20_000),
});
