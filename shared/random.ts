/** Random numbers for a handler. */
export interface Random {
  /** From 0 up to, but not including, 1. */
  float(): number;
  /** A whole number from `min` to `max`, both included. */
  int(min: number, max: number): number;
  /** True with the given probability. */
  chance(probability: number): boolean;
  /** One of the items, each as likely as the others. */
  pick<T>(items: readonly T[]): T;
  /** A shuffled copy. */
  shuffle<T>(items: readonly T[]): T[];
}

/** The saved state of an entity's shared stream. */
export type RandomState = readonly [number, number, number, number];

const RANGE = 0x100000000;

/** Its members are getters, so that a handler may take one alone and pays for no other. */
class Drawn implements Random {
  readonly #draw: () => number;

  constructor(draw: () => number) {
    this.#draw = draw;
  }

  get float(): Random["float"] {
    return () => this.#draw() / RANGE;
  }

  get int(): Random["int"] {
    return (min, max) => {
      const span = max - min + 1;
      if (!Number.isSafeInteger(min) || !Number.isSafeInteger(max) || span < 1 || span > RANGE) {
        throw new RangeError(
          `random.int(${min}, ${max}) needs whole numbers, in order and less than 2^32 apart.`,
        );
      }
      // Draws above the last whole multiple of the span would favour the low numbers.
      const fair = RANGE - (RANGE % span);
      let drawn = this.#draw();
      while (drawn >= fair) drawn = this.#draw();
      return min + (drawn % span);
    };
  }

  get chance(): Random["chance"] {
    return (probability) => this.float() < probability;
  }

  get pick(): Random["pick"] {
    return (items) => {
      if (items.length === 0) throw new RangeError("random.pick() needs at least one item.");
      return items[this.int(0, items.length - 1)]!;
    };
  }

  get shuffle(): Random["shuffle"] {
    return (items) => {
      const copy = [...items];
      for (let last = copy.length - 1; last > 0; last--) {
        const other = this.int(0, last);
        [copy[last], copy[other]] = [copy[other]!, copy[last]!];
      }
      return copy;
    };
  }
}

/** `draw` gives evenly spread unsigned 32-bit integers. */
export function createRandom(draw: () => number): Random {
  return new Drawn(draw);
}

export interface Stream {
  draw(): number;
  state(): RandomState;
}

/** Goes on from a saved state, by Marsaglia's xorshift128. Stored streams and released pages depend on every bit. */
export function resumeStream([x, y, z, w]: RandomState): Stream {
  return {
    draw() {
      const mixed = x ^ (x << 11);
      x = y;
      y = z;
      z = w;
      w ^= (w >>> 19) ^ mixed ^ (mixed >>> 8);
      return w >>> 0;
    },
    state: () => [x, y, z, w],
  };
}
