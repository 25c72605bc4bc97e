/** Checks what a script wants to store against the declaration. */
import { MetaroomError, quote } from "../../shared/errors.ts";
import { limits } from "../../shared/limits.ts";
import type { Shape } from "../../shared/state/shape.ts";
import { isRecord, isWellFormed, type Json } from "../../shared/value.ts";
import { escapeKey, unescapeKey } from "../runtime/support/keys.ts";

export function misfit(path: string, problem: string): never {
  throw new MetaroomError("INVALID_VALUE", `"${path}" ${problem}. Nothing was changed.`);
}

export function checkKey(path: string, stored: string): void {
  const key = unescapeKey(stored);
  if (escapeKey(key) !== stored)
    misfit(
      path,
      `has the key ${quote(stored)}, which must be written ${quote(escapeKey(key))}. Use escapeKey`,
    );
  if (key.length > limits.mapKeyLength || !isWellFormed(key))
    misfit(
      path,
      `cannot have the key ${quote(key)}. Keys are well-formed text of up to ${limits.mapKeyLength} characters`,
    );
}

/** The fields of an object, a `Map` or a Mongoose document. A date or the like has none. */
export function fieldsOf(value: unknown): Map<string, unknown> | undefined {
  if (value instanceof Map) return new Map(value as Map<string, unknown>);
  if (!isRecord(value)) return undefined;
  const plain: object = typeof value.toObject === "function" ? value.toObject() : value;
  const prototype: unknown = Object.getPrototypeOf(plain);
  return prototype === Object.prototype || prototype === null ? new Map(Object.entries(plain)) : undefined;
}

/**
 * The value as it is stored. An object must be whole, or leaving a field out would reset it unnoticed. It may have an
 * undeclared field only if `kept` has that name.
 */
export function checkValue(shape: Shape, value: unknown, path: string, kept?: ReadonlySet<string>): Json {
  const mismatch = (type: string): never => misfit(path, `must be of type ${type}, not ${quote(value)}`);
  if (shape.kind === "primitive") return shape.fit(value) ?? mismatch(shape.type);
  if (shape.kind === "array") {
    if (!Array.isArray(value)) return mismatch("array");
    return Array.from(value, (item, index) => checkValue(shape.of, item, `${path}.${index}`, kept));
  }
  const fields = fieldsOf(value) ?? mismatch("object");
  const stored: Record<string, Json> = {};
  if (shape.kind !== "struct") {
    for (const [key, item] of fields) {
      checkKey(path, String(key));
      stored[key] = checkValue(shape.of, item, `${path}.${key}`, kept);
    }
    return stored;
  }
  for (const name of fields.keys())
    if (!shape.byName.has(name) && !kept?.has(name)) misfit(`${path}.${name}`, "is not declared");
  for (const { name, shape: of, optional } of shape.fields) {
    const item = fields.get(name) ?? undefined;
    if (item === undefined && !optional) misfit(`${path}.${name}`, "is missing");
    if (item !== undefined) stored[name] = checkValue(of, item, `${path}.${name}`, kept);
  }
  return stored;
}
