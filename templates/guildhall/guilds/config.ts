import { z } from "zod";
import { Amount, Reward } from "../player/config.ts";

export const GuildsConfig = z.object({
  foundingGold: Amount,
  maxMembers: z.int().min(1).max(200),
  chatLines: z.int().min(1).max(100),
  chatPauseSeconds: Amount.describe("Between two lines of one member"),
  attackPauseSeconds: Amount.describe("Between two attacks of one player"),
  bossHealth: Amount.min(1).describe("Times the boss's level"),
  bossReward: Reward.describe("For each member, times the boss's level"),
  bosses: z
    .array(z.object({ name: z.string(), icon: z.string() }))
    .min(1)
    .describe("They take turns"),
});

export type GuildsConfig = z.output<typeof GuildsConfig>;
