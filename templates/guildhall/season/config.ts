import { z } from "zod";
import { Amount, Reward } from "../player/config.ts";

export const SeasonConfig = z.object({
  gloryPerLevel: Amount.describe("Glory for a hero's level. Each point of damage to a boss is one glory too"),
  rewards: z.array(Reward.extend({ upToRank: z.int().min(1) })).describe("A player gets the first that fits"),
});
