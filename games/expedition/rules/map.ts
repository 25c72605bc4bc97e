import type { Random } from "metaroom";
import type { Config } from "../config.ts";
import { around, GROUND, OBSTACLE, TREASURE, WALL, ways } from "./grid.ts";

export interface Land {
  width: number;
  cells: number[];
  uncovered: boolean[];
  position: number;
  treasures: number;
}

/** A map on which every cell but the walls can be reached, if need be by clearing obstacles. */
export function makeMap(random: Random, { width, height, ...shares }: Config["map"]): Land {
  const cells = Array<number>(width * height).fill(GROUND);
  const grid = { width, cells };
  const count = (share: number): number => Math.round(cells.length * share);
  const [position, ...others] = random.shuffle([...cells.keys()]) as [number, ...number[]];

  let walls = 0;
  for (const cell of others) {
    if (walls === count(shares.walls)) break;
    cells[cell] = WALL;
    const reached = ways(grid, position, (next) => cells[next] !== WALL).size;
    if (reached === others.length - walls - 1) walls++;
    else cells[cell] = GROUND;
  }

  // Taken from the far end, since the near end holds the narrow places where no wall would fit.
  const free = others.filter((cell) => cells[cell] === GROUND).reverse();
  const treasures = Math.max(1, count(shares.treasure));
  for (const cell of free.splice(0, treasures)) cells[cell] = TREASURE;
  for (const cell of free.splice(0, count(shares.obstacles))) cells[cell] = OBSTACLE;

  // The camp's surroundings are free, or an explorer without energy could never take a first step.
  const camp = [position, ...around(grid, position)];
  return { width, cells, uncovered: cells.map((_, cell) => camp.includes(cell)), position, treasures };
}
