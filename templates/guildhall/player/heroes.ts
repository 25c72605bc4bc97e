// The sums about heroes. The rules and the page both use them.
import type { Immutable } from "metaroom";
import type { PlayerConfig } from "./config.ts";

type Config = Immutable<PlayerConfig>;
type Levels = ReadonlyMap<string, number>;

export const DAY_MS = 86_400_000;

export const dayOf = (time: number): number => Math.floor(time / DAY_MS);

/** The sum of one figure over a player's heroes. A hero that has left the config counts for nothing. */
export function totalOf(figure: "goldPerSecond" | "power", levels: Levels, config: Config): number {
  return [...levels].reduce((sum, [id, level]) => sum + level * (config.heroes[id]?.[figure] ?? 0), 0);
}

/** What waits to be collected. It is worked out from the time, so a player who is away costs the server nothing. */
export function earnings(
  { heroes, collectedAt }: { heroes: Levels; collectedAt: number },
  config: Config,
  now: number,
): { gold: number; until: number } {
  const seconds = Math.max(0, Math.floor((now - collectedAt) / 1000));
  const gold = Math.min(seconds, config.awayHours * 3600) * totalOf("goldPerSecond", heroes, config);
  return { gold, until: collectedAt + seconds * 1000 };
}

export const costOfNextLevel = ({ levelCost }: { levelCost: number }, level: number): number =>
  levelCost * level * level;
