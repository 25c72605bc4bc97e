/** State as it is held: a tree of plain objects, arrays and sorted maps. */
import { SortedMap } from "./sorted-map.ts";

/** On the server, holds an object's stored fields that the rules do not declare. */
export const UNKNOWN = Symbol();

export type Primitive = string | number | boolean;
export type Value = Primitive | Struct | Value[] | SortedMap | undefined;
export interface Struct {
  [field: string]: Value;
  [UNKNOWN]?: object | undefined;
}

/** Field names, map keys and array indexes from the root of a state. */
export type Path = readonly (string | number)[];

export function childOf(parent: Value, key: string | number): Value {
  if (typeof parent !== "object") return undefined;
  return parent instanceof Map ? parent.get(key as string) : (parent as Struct)[key];
}

/** `undefined` removes a map's entry, or an array's last element. */
export function setChild(parent: Value, key: string | number, value: Value): void {
  if (parent instanceof Map) {
    if (value === undefined) parent.delete(key as string);
    else parent.set(key as string, value);
  } else if (Array.isArray(parent) && value === undefined) {
    parent.length = key as number;
  } else if (parent) {
    // There is none if a page has removed it from its state. The hash then leads to a repair.
    (parent as Struct)[key] = value;
  }
}

export function valueAt(root: Value, path: Path): Value {
  return path.reduce(childOf, root);
}

export function startsWith(path: Path, prefix: Path): boolean {
  if (prefix.length > path.length) return false;
  for (let index = prefix.length - 1; index >= 0; index--) if (prefix[index] !== path[index]) return false;
  return true;
}

export function clone<T extends Value>(value: T): T;
export function clone(value: Value): Value {
  if (typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(clone);
  if (value instanceof Map)
    return new SortedMap([...value.unsorted()].map(([key, item]) => [key, clone(item)]));
  const copy: Struct = {};
  for (const key in value) copy[key] = clone(value[key]);
  if (value[UNKNOWN]) copy[UNKNOWN] = value[UNKNOWN];
  return copy;
}

/** Compares two values of one shape. */
export function equal(a: Value, b: Value): boolean {
  if (typeof a !== "object" || typeof b !== "object") return a === b;
  if (Array.isArray(a))
    return a.length === (b as Value[]).length && a.every((item, i) => equal(item, childOf(b, i)));
  if (a instanceof Map) {
    return (
      a.size === (b as SortedMap).size &&
      [...a.unsorted()].every(([key, item]) => equal(item, childOf(b, key)))
    );
  }
  return Object.keys(a).every((key) => equal(a[key], childOf(b, key)));
}

/** `items["a b"].count`, for messages. */
export function formatPath(path: Path): string {
  return path
    .map((key) =>
      typeof key === "string" && /^[a-z_]\w*$/i.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`,
    )
    .join("")
    .replace(/^\./, "");
}
