import xor128 from "seedrandom/lib/xor128.js";

/** Random numbers for a handler. */
export interface Random {
  /** From 0 up to, but not including, 1. */
  float(): number;
  /** A whole number from `min` to `max`, both included. */
  int(min: number, max: number): number;
  /** True with the given probability. */
  chance(probability: number): boolean;
  pick<T>(items: readonly T[]): T;
  /** A shuffled copy. */
  shuffle<T>(items: readonly T[]): T[];
}

/** The saved state of an entity's shared stream. */
export type RandomState = readonly [number, number, number, number];

const RANGE = 0x100000000;

/** `draw` gives evenly spread unsigned 32-bit integers. */
export function createRandom(draw: () => number): Random {
  const int = (min: number, max: number): number => {
    const span = max - min + 1;
    if (!Number.isSafeInteger(min) || !Number.isSafeInteger(max) || span < 1 || span > RANGE) {
      throw new RangeError(
        `random.int(${min}, ${max}) needs whole numbers, in order and less than 2^32 apart.`,
      );
    }
    // Draws above the last whole multiple of the span would favour the low numbers.
    const fair = RANGE - (RANGE % span);
    let drawn = draw();
    while (drawn >= fair) drawn = draw();
    return min + (drawn % span);
  };
  return {
    int,
    float: () => draw() / RANGE,
    chance: (probability) => draw() / RANGE < probability,
    pick(items) {
      if (items.length === 0) throw new RangeError("random.pick() needs at least one item.");
      return items[int(0, items.length - 1)]!;
    },
    shuffle(items) {
      const copy = [...items];
      for (let last = copy.length - 1; last > 0; last--) {
        const other = int(0, last);
        [copy[last], copy[other]] = [copy[other]!, copy[last]!];
      }
      return copy;
    },
  };
}

export interface Stream {
  draw(): number;
  state(): RandomState;
}

/** Goes on from a saved state. */
export function resumeStream([x, y, z, w]: RandomState): Stream {
  const generator = xor128(1, { state: { x, y, z, w } });
  return {
    draw: () => generator.int32() >>> 0,
    state() {
      const { x, y, z, w } = generator.state();
      return [x, y, z, w];
    },
  };
}
