/** Runs a config's schema on a copy of the values, and can watch which fields it asks for. */
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { messageOf, MetaroomError } from "../../../shared/errors.ts";
import { invalidField, problemsOfIssues, type ConfigPath, type ConfigProblem } from "./config-problems.ts";

export const MAX_CONFIG_DEPTH = 64;

export type Fields = Record<string, unknown>;

export interface Outcome {
  readonly output?: unknown;
  /** None if the schema accepted the values. */
  readonly problems: readonly ConfigProblem[];
}

/** How a schema read one object. */
export interface Reading {
  /** The names that it asked for, present or not, before it listed any. */
  readonly asked: Set<string>;
  /** It listed the keys, as a record, a loose object or a copy does. */
  listed: boolean;
  /** It came back to a name after another, as the second member of a union does. */
  repeated: boolean;
}

export function isFields(value: unknown): value is Fields {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

export function valueAt(value: unknown, path: ConfigPath): unknown {
  const step = (outer: unknown, key: string | number): unknown =>
    typeof outer === "object" && outer !== null && Object.hasOwn(outer, key)
      ? (outer as Fields)[key]
      : undefined;
  return path.reduce(step, value);
}

/** Copies arrays and plain objects. `finish` may put something else in the place of an object's copy. */
export function copyValues(
  value: unknown,
  finish?: (copy: Fields, original: Fields) => Fields,
  depth = 0,
): unknown {
  if (!Array.isArray(value) && !isFields(value)) return value;
  if (depth >= MAX_CONFIG_DEPTH)
    throw new MetaroomError("BAD_CONFIG", `values are nested more than ${MAX_CONFIG_DEPTH} deep`);
  if (Array.isArray(value)) return value.map((item) => copyValues(item, finish, depth + 1));
  const copy = { ...value };
  for (const key of Object.keys(copy)) copy[key] = copyValues(copy[key], finish, depth + 1);
  return finish?.(copy, value) ?? copy;
}

/** The schema gets a copy, since a transform may change what it is given. */
export function runSchema(
  schema: StandardSchemaV1,
  input: unknown,
  finish?: (copy: Fields, original: Fields) => Fields,
): Outcome {
  try {
    const result = schema["~standard"].validate(copyValues(input, finish));
    if (result instanceof Promise) {
      result.catch(() => {});
      throw new Error("its schema is asynchronous or threw; schemas must answer at once");
    }
    if (!result.issues) return { output: result.value, problems: [] };
    return {
      problems: problemsOfIssues(result.issues.length > 0 ? result.issues : [{ message: "invalid" }]),
    };
  } catch (error) {
    return { problems: [invalidField([], messageOf(error))] };
  }
}

/** Text that is equal for equal outcomes. */
export function fingerprint({ output, problems }: Outcome): string | undefined {
  const plain = (_key: string, value: unknown): unknown =>
    value instanceof Map || value instanceof Set
      ? [...value]
      : typeof value === "bigint"
        ? `${value}`
        : value;
  try {
    return JSON.stringify([output, problems.map(({ message }) => message)], plain);
  } catch {
    // Such an output is refused when it is packed.
    return undefined;
  }
}

/** Libraries and `JSON.stringify` ask any object for these. */
const NO_FIELDS = new Set(["constructor", "toJSON", "then"]);

function watched(fields: Fields, reading: Reading): Fields {
  let last: string | undefined;
  const ask = (key: string | symbol): void => {
    if (typeof key !== "string" || key === last || reading.listed) return;
    if (NO_FIELDS.has(key) && !Object.hasOwn(fields, key)) return;
    reading.repeated ||= reading.asked.has(key);
    reading.asked.add((last = key));
  };
  return new Proxy(fields, {
    get: (target, key) => (ask(key), Reflect.get(target, key)),
    has: (target, key) => (ask(key), Reflect.has(target, key)),
    getOwnPropertyDescriptor: (target, key) => (ask(key), Reflect.getOwnPropertyDescriptor(target, key)),
    deleteProperty: (target, key) => (ask(key), Reflect.deleteProperty(target, key)),
    ownKeys: (target) => ((reading.listed = true), Reflect.ownKeys(target)),
  });
}

/**
 * How the schema reads each object of `input`. There are no readings if being watched changes its verdict:
 * `structuredClone`, for one, refuses a proxy.
 */
export function watchSchema(schema: StandardSchemaV1, input: unknown, usual: Outcome): Map<Fields, Reading> {
  const readings = new Map<Fields, Reading>();
  const outcome = runSchema(schema, input, (copy, original) => {
    const reading = { asked: new Set<string>(), listed: false, repeated: false };
    readings.set(original, reading);
    return watched(copy, reading);
  });
  // This lists the keys of each object that the schema passed on as it was.
  const seen = fingerprint(outcome);
  const isAlike = usual.problems.length > 0 ? seen === fingerprint(usual) : outcome.problems.length === 0;
  return isAlike ? readings : new Map();
}
