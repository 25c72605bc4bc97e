/** State as JSON in a document: maps become objects, and nothing else differs. */
import { MetaroomError, quote } from "../../../shared/errors.ts";
import type { Shape } from "../../../shared/state/shape.ts";
import { SortedMap } from "../../../shared/state/sorted-map.ts";
import {
  clone,
  formatPath,
  UNKNOWN,
  type Path,
  type Struct,
  type Value,
} from "../../../shared/state/tree.ts";
import { isRecord, type Json } from "../../../shared/value.ts";
import { escapeKey, unescapeKey } from "../support/keys.ts";

export function toStored(value: Value): Json {
  if (typeof value !== "object") return value ?? null;
  if (Array.isArray(value)) return value.map(toStored);
  const stored: Record<string, Json> = {};
  if (value instanceof Map)
    for (const [key, item] of value.unsorted()) stored[escapeKey(key)] = toStored(item);
  else for (const name in value) if (value[name] !== undefined) stored[name] = toStored(value[name]);
  return UNKNOWN in value ? { ...stored, ...value[UNKNOWN] } : stored;
}

/** What reading a stored value came across. */
export interface Findings {
  /** The fields that were missing and took their defaults. Each must be written before anything within it is. */
  readonly repairs: Path[];
  /** The names of the fields that the shape does not declare. */
  readonly unknown: Set<string>;
}

export const noFindings = (): Findings => ({ repairs: [], unknown: new Set() });

const TO_MIGRATE = `raise the entity's "version" and add to its "migrations"`;

/** A stored value that its field's declaration does not allow. */
class Misfit extends MetaroomError {
  readonly #problem: string;

  constructor(problem: string) {
    super(
      "BAD_STORED_STATE",
      `${problem} Correct the stored document; it was left as it is. If the field has a new type, ${TO_MIGRATE}.`,
    );
    this.#problem = problem;
  }

  /** For a developer, who has most likely edited the field and can do without `data`. */
  inDevelopment(data: string): string {
    return `${this.#problem} If you have changed the field, migrate, or delete ${data} while the server is stopped. To migrate, ${TO_MIGRATE}.`;
  }
}

/** The error of a document that cannot be loaded, with the way out that a developer has: to delete `data`. */
export function withFreshStart(error: MetaroomError, data: string): MetaroomError {
  const message =
    error instanceof Misfit
      ? error.inDevelopment(data)
      : `${error.message} To start afresh instead, delete ${data} while the server is stopped.`;
  return new MetaroomError(error.code, message, { cause: error.cause });
}

/** Reads and checks a stored value. With `findings` each object keeps its unknown fields; without, they are dropped. */
export function fromStored(root: Shape, json: unknown, subject: string, findings?: Findings): Value {
  const path: (string | number)[] = [];
  const refuse = (problem: string): never => {
    throw new Misfit(`${subject}: "${formatPath(["state", ...path])}" ${problem}.`);
  };
  const mismatch = (type: string, value: unknown): never =>
    refuse(`must be of type ${type}, not ${quote(value)}`);
  const readAt = (key: string | number, shape: Shape, value: unknown): Value => {
    path.push(key);
    const child = read(shape, value);
    path.pop();
    return child;
  };
  const read = (shape: Shape, value: unknown): Value => {
    if (shape.kind === "primitive") return shape.fit(value) ?? mismatch(shape.type, value);
    if (shape.kind === "array") {
      return Array.isArray(value)
        ? value.map((item, index) => readAt(index, shape.of, item))
        : mismatch("array", value);
    }
    if (!isRecord(value)) return mismatch("object", value);
    if (shape.kind !== "struct") {
      const map = new SortedMap();
      for (const stored of Object.keys(value)) {
        const key = unescapeKey(stored);
        if (escapeKey(key) !== stored)
          refuse(`has the key ${quote(stored)}, which must be written ${quote(escapeKey(key))}`);
        map.set(key, readAt(key, shape.of, value[stored]));
      }
      return map;
    }
    const struct: Struct = {};
    for (const { name, shape: fieldShape, optional, initial } of shape.fields) {
      const missing = value[name] === undefined;
      if (missing && !optional) findings?.repairs.push([...path, name]);
      if (optional && (missing || value[name] === null)) struct[name] = undefined;
      else struct[name] = missing ? clone(initial) : readAt(name, fieldShape, value[name]);
    }
    if (!findings) return struct;
    for (const name in value) {
      if (shape.byName.has(name)) continue;
      struct[UNKNOWN] = { ...struct[UNKNOWN], [name]: value[name] };
      findings.unknown.add(name);
    }
    return struct;
  };
  return read(root, json);
}
