/** Makes up arguments from a JSON Schema. The command's own schema has the last word on them. */
import type { Random } from "../../shared/random.ts";

export interface JsonSchema {
  readonly $ref?: string;
  readonly $defs?: Record<string, JsonSchema>;
  readonly const?: unknown;
  readonly enum?: unknown[];
  readonly anyOf?: JsonSchema[];
  readonly oneOf?: JsonSchema[];
  readonly allOf?: JsonSchema[];
  readonly type?: string | string[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly exclusiveMinimum?: number;
  readonly exclusiveMaximum?: number;
  readonly multipleOf?: number;
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly items?: JsonSchema;
  readonly prefixItems?: JsonSchema[];
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly properties?: Record<string, JsonSchema>;
  readonly required?: string[];
  readonly additionalProperties?: JsonSchema;
  readonly propertyNames?: JsonSchema;
}

export interface Source {
  readonly random: Random;
  /** Texts that mean something to the game: players' ids, and keys and values of its state and config. */
  readonly words: readonly string[];
}

/** Below this depth nothing optional is added, so a recursive schema ends. */
const DEPTH = { optional: 4, most: 16 };

/** Mostly small, as what a player can afford and what a list holds are small. Now and then a bound. */
function makeNumber(schema: JsonSchema, random: Random, isWhole: boolean): number {
  const step = schema.multipleOf ?? (isWhole ? 1 : 0.25);
  const min = schema.minimum ?? (schema.exclusiveMinimum ?? -1e9) + step;
  const max = schema.maximum ?? (schema.exclusiveMaximum ?? 1e9) - step;
  if (random.chance(0.1)) return random.pick([min, max]);
  const steps = random.int(random.chance(0.1) ? -10 : 0, random.pick([3, 10, 100]));
  const size = schema.multipleOf ?? (random.chance(0.8) ? 1 : step);
  const start = Math.ceil(Math.min(Math.max(min, 0), max) / size) * size;
  const value = start + (start < max ? steps : -steps) * size;
  return value >= min && value <= max ? value : makeWithin(min, max, step, random);
}

function makeWithin(min: number, max: number, step: number, random: Random): number {
  return Math.min(
    max,
    min + step * random.int(0, Math.max(0, Math.min(Math.floor((max - min) / step), 1000))),
  );
}

function makeString({ minLength = 0, maxLength = Infinity }: JsonSchema, { random, words }: Source): string {
  const fitting = words.filter(({ length }) => length >= minLength && length <= maxLength);
  if (fitting.length > 0 && random.chance(0.7)) return random.pick(fitting);
  const length = Math.min(maxLength, minLength + random.int(0, 4));
  return Array.from({ length }, () => random.pick([..."abc"])).join("");
}

export function makeValue(root: JsonSchema, source: Source): unknown {
  const { random } = source;
  const make = (schema: JsonSchema, depth: number): unknown => {
    if (depth > DEPTH.most) return undefined;
    const inner = (child: JsonSchema = {}): unknown => make(child, depth + 1);
    const extra = depth < DEPTH.optional ? random.int(0, 3) : 0;
    if (schema.$ref) return inner(schema.$ref === "#" ? root : root.$defs?.[schema.$ref.split("/").at(-1)!]);
    if (schema.const !== undefined) return schema.const;
    if (schema.enum) return random.pick(schema.enum);
    if (schema.anyOf ?? schema.oneOf) return inner(random.pick((schema.anyOf ?? schema.oneOf)!));
    if (schema.allOf) return Object.assign({}, ...schema.allOf.map((part) => inner(part)));
    const type = random.pick([schema.type ?? ["string", "integer", "boolean"]].flat());
    if (type === "string") return makeString(schema, source);
    if (type === "integer" || type === "number") return makeNumber(schema, random, type === "integer");
    if (type === "boolean") return random.chance(0.5);
    if (type === "array") {
      if (schema.prefixItems) return schema.prefixItems.map((item) => inner(item));
      const length = Math.min(schema.maxItems ?? Infinity, (schema.minItems ?? 0) + extra);
      return Array.from({ length }, () => inner(schema.items));
    }
    if (type !== "object") return null;
    const { properties, required = [], additionalProperties, propertyNames } = schema;
    const names = properties
      ? Object.keys(properties).filter((name) => required.includes(name) || (extra > 0 && random.chance(0.7)))
      : [
          ...required,
          ...Array.from({ length: extra }, () => String(inner({ type: "string", ...propertyNames }))),
        ];
    return Object.fromEntries(names.map((name) => [name, inner(properties?.[name] ?? additionalProperties)]));
  };
  return make(root, 0);
}

/** Adds the keys and texts within a value, until there are enough. */
export function collectWords(value: unknown, words: Set<string>, withFieldNames: boolean): void {
  if (words.size >= 200) return;
  if (typeof value === "string" && value) words.add(value);
  if (typeof value !== "object" || value === null) return;
  const hasKeys = value instanceof Map || (withFieldNames && !Array.isArray(value));
  for (const [key, child] of value instanceof Map ? value : Object.entries(value)) {
    if (hasKeys) collectWords(key, words, withFieldNames);
    collectWords(child, words, withFieldNames);
  }
}
