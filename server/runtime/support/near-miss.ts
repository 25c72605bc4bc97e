/** The one of `names` that `name` was probably meant to be. */
export function nearMiss(name: string, names: readonly string[]): string | undefined {
  const typed = lettersOf(name);
  // Two slips in a short name are a different word: AWS_SECRET is not JWT_SECRET.
  const slips = typed.length >= 12 ? 2 : 1;
  return names.find((known) => isWithin(typed, lettersOf(known), slips));
}

export function lettersOf(name: string): string {
  return name.toUpperCase().replace(/[_.-]/g, "");
}

/** A slip is a letter added, left out, replaced, or swapped with its neighbour. */
function isWithin(a: string, b: string, slips: number): boolean {
  if (a === b) return true;
  if (a[0] === b[0]) return isWithin(a.slice(1), b.slice(1), slips);
  if (slips === 0) return false;
  const skipping = (inA: number, inB: number) => isWithin(a.slice(inA), b.slice(inB), slips - 1);
  const swapped = a[0] === b[1] && a[1] === b[0];
  return skipping(1, 0) || skipping(0, 1) || skipping(1, 1) || (swapped && skipping(2, 2));
}
