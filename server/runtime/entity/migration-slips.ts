/** Finds the slip in a migration that would destroy a value: it goes to a misspelt key, and the field starts afresh. */
import { quote } from "../../../shared/errors.ts";
import type { Shape } from "../../../shared/state/shape.ts";
import { censusOf, isReset } from "./census.ts";

const MAX_NAMED = 5;

const childOf = (value: unknown, key: string): unknown =>
  typeof value === "object" && value !== null && Object.hasOwn(value, key)
    ? (value as Record<string, unknown>)[key]
    : undefined;

/** Whether `before` has a value at a path at which `after` has another, or none. */
function dropsAny(before: unknown, after: unknown): boolean {
  if (before === undefined || before === null) return false;
  if (typeof before !== "object") return before !== after;
  return Object.entries(before).some(([key, item]) => dropsAny(item, childOf(after, key)));
}

const nameIn = (path: string): string => path.slice(path.lastIndexOf(".") + 1);

/** Says where the migrated state has an undeclared key beside a missing one, if the migration also dropped a value. */
export function findSlip(shape: Shape, stored: unknown, migrated: unknown): string | undefined {
  const after = censusOf(shape, migrated);
  if (after.undeclared.size === 0 || after.missing.size === 0) return undefined;
  const before = censusOf(shape, stored);
  // Storing a migrated state drops what is not declared, so a value that was only copied is lost as well.
  if (before.undeclared.size === 0 && !dropsAny(stored, migrated)) return undefined;
  for (const [path, beside] of after.undeclared) {
    // A key that an earlier version left behind, beside a field that is simply new, is no slip.
    const meant = before.undeclared.has(path)
      ? [...beside].filter((missing) => isReset(missing, before, after))
      : [...after.missing.keys()].filter(
          (missing) => beside.has(missing) || nameIn(missing) === nameIn(path),
        );
    if (meant.length === 0) continue;
    const list = meant.slice(0, MAX_NAMED).map(quote).join(", ");
    return `it leaves ${quote(path)}, which is not declared, and lacks ${list}, which would start from its default`;
  }
  return undefined;
}
