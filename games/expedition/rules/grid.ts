/** A map is a list of cells, row by row. */

export const GROUND = 0;
export const WALL = 1;
export const OBSTACLE = 2;
export const TREASURE = 3;

export interface Grid {
  readonly width: number;
  readonly cells: readonly number[];
}

export const DIRECTIONS = ["up", "left", "right", "down"] as const;
export type Direction = (typeof DIRECTIONS)[number];

type Offset = readonly [x: number, y: number];
const STEPS: Record<Direction, Offset> = { up: [0, -1], left: [-1, 0], right: [1, 0], down: [0, 1] };
/** The four sides come first, so that the last energy goes to cells that can be entered next. */
const AROUND: readonly Offset[] = [...Object.values(STEPS), [-1, -1], [1, -1], [-1, 1], [1, 1]];

function shift({ width, cells }: Grid, from: number, [right, down]: Offset): number | undefined {
  const x = (from % width) + right;
  const cell = from + right + down * width;
  return x >= 0 && x < width && cell >= 0 && cell < cells.length ? cell : undefined;
}

/** The next cell in a direction, unless the map ends there. */
export function neighbour(grid: Grid, from: number, direction: Direction): number | undefined {
  return shift(grid, from, STEPS[direction]);
}

export function around(grid: Grid, from: number): number[] {
  return AROUND.flatMap((offset) => shift(grid, from, offset) ?? []);
}

/** Each other cell that can be reached, nearest first, with the first step of a shortest way to it. */
export function ways(
  grid: Grid,
  from: number,
  isPassable: (cell: number) => boolean,
): Map<number, Direction> {
  const found = new Map<number, Direction>();
  const queue = [from];
  for (const cell of queue) {
    for (const direction of DIRECTIONS) {
      const next = neighbour(grid, cell, direction);
      if (next === undefined || next === from || found.has(next) || !isPassable(next)) continue;
      found.set(next, found.get(cell) ?? direction);
      queue.push(next);
    }
  }
  return found;
}
