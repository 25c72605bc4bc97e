/** Counts how a stored state stands to a declaration. A path has `[]` for any item of an array or map. */
import type { Field, Shape, StructShape } from "../../../shared/state/shape.ts";
import { isRecord } from "../../../shared/value.ts";

type Counts = Map<string, number>;

export interface Census {
  /** Declared fields with a value that their default would not bring back. */
  readonly held: Counts;
  /** Declared fields with no value. */
  readonly missing: Counts;
  /** Those of the missing that were assigned `undefined`, which only a migration can do. */
  readonly unset: Set<string>;
  /** Values that are not declared, each with the fields that are missing in the same object. */
  readonly undeclared: Map<string, Set<string>>;
  /** Values that their type cannot hold, each with that type. */
  readonly misfits: Map<string, string>;
}

export const fieldPath = (path: string, name: string): string => (path ? `${path}.${name}` : name);

const count = (counts: Counts, path: string): unknown => counts.set(path, (counts.get(path) ?? 0) + 1);
const isAbsent = (value: unknown): boolean => value === undefined || value === null;

function isHeld({ initial }: Field, value: unknown): boolean {
  return typeof value === "object" ? Object.keys(value!).length > 0 : value !== initial;
}

function visitStruct(census: Census, shape: StructShape, struct: Record<string, unknown>, at: string): void {
  const missing: string[] = [];
  for (const field of shape.fields) {
    const [path, value] = [fieldPath(at, field.name), struct[field.name]];
    if (value === undefined || (value === null && field.optional)) {
      missing.push(path);
      count(census.missing, path);
      if (value === undefined && field.name in struct) census.unset.add(path);
      continue;
    }
    if (value !== null && isHeld(field, value)) count(census.held, path);
    visit(census, field.shape, value, path);
  }
  for (const name of Object.keys(struct)) {
    if (shape.byName.has(name) || isAbsent(struct[name])) continue;
    const path = fieldPath(at, name);
    census.undeclared.set(path, new Set([...(census.undeclared.get(path) ?? []), ...missing]));
  }
}

function visit(census: Census, shape: Shape, value: unknown, path: string): void {
  if (shape.kind === "primitive") {
    if (shape.fit(value) === undefined) census.misfits.set(path, shape.type);
  } else if (shape.kind === "array" ? !Array.isArray(value) : !isRecord(value)) {
    census.misfits.set(path, shape.kind === "struct" ? "object" : shape.kind);
  } else if (shape.kind === "struct") {
    visitStruct(census, shape, value as Record<string, unknown>, path);
  } else {
    for (const item of Object.values(value as object)) visit(census, shape.of, item, `${path}[]`);
  }
}

export function censusOf(shape: Shape, stored: unknown): Census {
  const census: Census = {
    held: new Map(),
    missing: new Map(),
    unset: new Set(),
    undeclared: new Map(),
    misfits: new Map(),
  };
  visit(census, shape, stored, "");
  return census;
}

/** Whether a migration left out a field that had a value. Counting allows for items that were moved or removed. */
export function isReset(path: string, before: Census, after: Census): boolean {
  const rise = (counts: "held" | "missing"): number =>
    (after[counts].get(path) ?? 0) - (before[counts].get(path) ?? 0);
  return rise("missing") > 0 && rise("held") < 0;
}
