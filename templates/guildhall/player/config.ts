import { z } from "zod";

export const Amount = z.int().min(0).max(1_000_000_000);
export const Reward = z.object({ gold: Amount, gems: Amount });

const Hero = z.object({
  name: z.string(),
  icon: z.string(),
  isRare: z.boolean(),
  goldPerSecond: Amount.describe("For each level"),
  power: Amount.describe("Damage to a boss, for each level"),
  levelCost: Amount.describe("The next level costs this, times the square of the present level"),
});

export const PlayerConfig = z
  .object({
    start: Reward.describe("What a new player has"),
    daily: Reward.describe("The reward of each day, in UTC"),
    awayHours: z.int().min(1).describe("Heroes stop earning when nobody has collected for so long"),
    maxLevel: z.int().min(1).max(1000),
    summon: z.object({
      gems: Amount,
      rarePercent: z.int().min(0).max(100),
      guaranteedAfter: Amount.describe("After so many common heroes in a row, the next is rare"),
    }),
    firstHero: z.string(),
    heroes: z.record(z.string(), Hero),
  })
  .refine(({ heroes, firstHero }) => Object.hasOwn(heroes, firstHero), "firstHero must be one of the heroes")
  .refine(
    ({ heroes }) => new Set(Object.values(heroes).map(({ isRare }) => isRare)).size === 2,
    "A summon needs a common hero and a rare one",
  );

export type PlayerConfig = z.output<typeof PlayerConfig>;
