import seedrandom from "seedrandom";
import { createRandom, type Random } from "../../shared/random.ts";

export function seeded(seed: string): Random {
  const generator = seedrandom(seed);
  return createRandom(() => generator.int32() >>> 0);
}
