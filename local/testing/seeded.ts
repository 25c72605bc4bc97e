import { MetaroomError, quote } from "../../shared/errors.ts";
import { resumeStream } from "../../shared/random.ts";
import { mix } from "../../shared/state/hash.ts";

/** Unsigned 32-bit integers that follow from the seed alone. Each `purpose` has a stream of its own. */
export function seededDraw(seed: number, purpose: string): () => number {
  if (!Number.isSafeInteger(seed))
    throw new MetaroomError("INVALID_ARGS", `"seed" is a whole number, not ${quote(seed)}.`);
  const word = (salt: number): number => mix(salt, `${seed} ${purpose}`) | 0;
  return resumeStream([word(1), word(2), word(3), word(4) | 1]).draw;
}
