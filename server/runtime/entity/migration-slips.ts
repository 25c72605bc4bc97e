/** Finds the slip in a migration that would destroy a value: it goes to a misspelt key, and the field starts afresh. */
import type { Shape } from "../../../shared/state/shape.ts";
import { formatPath, type Path } from "../../../shared/state/tree.ts";
import { isRecord } from "../../../shared/value.ts";

const childOf = (value: unknown, key: string | number): unknown =>
  typeof value === "object" && value !== null && Object.hasOwn(value, key)
    ? (value as Record<string, unknown>)[key]
    : undefined;

/** Whether `before` has a value at a path at which `after` has none. */
function dropsAny(before: unknown, after: unknown): boolean {
  if (before === undefined || before === null) return false;
  if (after === undefined || after === null) return true;
  return (
    typeof before === "object" &&
    Object.entries(before).some(([key, item]) => dropsAny(item, childOf(after, key)))
  );
}

function findIn(shape: Shape, before: unknown, after: unknown, path: Path): string | undefined {
  if (shape.kind === "primitive" || typeof after !== "object" || after === null) return undefined;
  if (shape.kind === "struct" && isRecord(after)) {
    const undeclared = Object.keys(after).filter((key) => !shape.byName.has(key) && after[key] !== undefined);
    const missing = shape.fields.map(({ name }) => name).filter((name) => after[name] === undefined);
    // A key that an earlier version left behind, beside a field that is simply new, is no slip.
    const isSlip =
      undeclared.some((key) => childOf(before, key) === undefined) ||
      missing.some((name) => childOf(before, name) !== undefined);
    if (undeclared.length > 0 && missing.length > 0 && isSlip) {
      const list = (keys: string[]): string =>
        keys
          .slice(0, 5)
          .map((key) => `"${formatPath([...path, key])}"`)
          .join(", ");
      return `it leaves ${list(undeclared)}, which is not declared, and lacks ${list(missing)}, which would start from its default`;
    }
  }
  for (const [name, child] of Object.entries(after)) {
    const key = Array.isArray(after) ? Number(name) : name;
    const inner = shape.kind === "struct" ? shape.byName.get(name)?.shape : shape.of;
    const slip = inner && findIn(inner, childOf(before, key), child, [...path, key]);
    if (slip) return slip;
  }
  return undefined;
}

/** Says where the migrated state has an undeclared key beside a missing one, if the migration also dropped a value. */
export function findSlip(shape: Shape, before: unknown, after: unknown): string | undefined {
  const slip = findIn(shape, before, after, []);
  return slip && dropsAny(before, after) ? slip : undefined;
}
