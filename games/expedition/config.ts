import { z } from "zod";

const amount = (usual: number, least = 0) => z.int().min(least).max(100_000).default(usual);
const side = (usual: number) => z.int().min(3).max(40).default(usual);
/** The three shares together leave room for the explorer on the smallest map. */
const share = (usual: number, most: number) => z.number().min(0).max(most).default(usual);

/** Every number of the game. A `game.config.json` beside `game.ts` overrides any of them. */
export const Config = z.object({
  startMoney: amount(100),
  treasureMoney: amount(25),
  energy: z
    .object({
      start: amount(50),
      cap: amount(50, 1),
      regenerateMs: z.int().positive().default(10_000),
      /** Money for one energy. */
      price: amount(2, 1),
      /** How much the page's button buys. */
      pack: amount(10, 1),
      uncoverCost: amount(1, 1),
      clearCost: amount(5),
    })
    .prefault({}),
  map: z
    .object({
      width: side(15),
      height: side(10),
      walls: share(0.2, 0.35),
      obstacles: share(0.1, 0.25),
      treasure: share(0.08, 0.25),
    })
    .prefault({}),
});

export type Config = z.output<typeof Config>;
