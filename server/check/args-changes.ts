/** Compares two JSON Schemas of a command's arguments. What it cannot prove harmless counts as a change. */
import { isDeepStrictEqual as isEqual } from "node:util";
import { isRecord } from "../../shared/value.ts";
import { fieldPath } from "../runtime/entity/census.ts";
import { own } from "./finding.ts";

type Schema = Record<string, unknown>;

/** Keywords that refuse nothing, and those that `objectChange` compares. */
const SKIPPED = [
  ...["$schema", "$id", "$comment", "title", "description", "default", "examples", "deprecated", "readOnly"],
  ...["properties", "required", "additionalProperties"],
];
const LOWER = ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"];
const UPPER = ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"];

const asSchema = (value: unknown): Schema => (isRecord(value) ? value : {});
const listOf = (value: unknown): unknown[] => (value === undefined ? [] : [value].flat());
const valuesOf = (schema: Schema): unknown[] | undefined =>
  "const" in schema ? [schema.const] : Array.isArray(schema.enum) ? schema.enum : undefined;
const subjectOf = (path: string): string => (path ? `"${path}"` : "the argument");

function choicesOf(schema: Schema): Schema[] | undefined {
  const { anyOf, oneOf, ...rest } = schema;
  const choices = anyOf ?? oneOf;
  return Array.isArray(choices) ? choices.map((choice) => ({ ...rest, ...asSchema(choice) })) : undefined;
}

function objectChange(old: Schema, next: Schema, path: string): string | undefined {
  const [before, after] = [asSchema(old.properties), asSchema(next.properties)];
  const needed = listOf(next.required).find((name) => !listOf(old.required).includes(name));
  if (needed !== undefined) return `${subjectOf(fieldPath(path, String(needed)))} is now required`;
  const others = next.additionalProperties;
  for (const [name, inner] of Object.entries(before)) {
    const now = own(after, name) ?? others;
    const at = fieldPath(path, name);
    const change = now ? argsChange(inner, now, at) : `${subjectOf(at)} is no longer read`;
    if (change) return change;
  }
  if (!old.additionalProperties) return undefined;
  return others
    ? argsChange(old.additionalProperties, others, `${path}[]`)
    : `${subjectOf(path)} no longer takes any name`;
}

function keywordChange(keyword: string, old: Schema, next: Schema, path: string): string | undefined {
  const [was, is] = [old[keyword], next[keyword]];
  const subject = subjectOf(path);
  if (SKIPPED.includes(keyword) || isEqual(was, is)) return undefined;
  if (keyword === "items") return argsChange(was, is, `${path}[]`);
  if (keyword === "type") {
    const isTaken = (type: unknown): boolean =>
      listOf(is).includes(type) || (type === "integer" && listOf(is).includes("number"));
    return was && listOf(was).every(isTaken)
      ? undefined
      : `${subject} is now of type ${listOf(is).join(" or ")}`;
  }
  if (keyword === "enum" || keyword === "const") {
    const taken = valuesOf(next) ?? [];
    const lost = valuesOf(old)?.filter((value) => !taken.some((other) => isEqual(value, other)));
    if (!lost) return `${subject} now takes only listed values`;
    return lost.length > 0 ? `${subject} no longer takes ${JSON.stringify(lost[0])}` : undefined;
  }
  if (typeof was === "number" && typeof is === "number" && (was > is ? LOWER : UPPER).includes(keyword))
    return undefined;
  return `${subject} has ${typeof is === "number" ? `the ${keyword} ${is}` : `another "${keyword}"`} now`;
}

/** Why `after` may refuse or ignore something that `before` took, if it may. */
export function argsChange(before: unknown, after: unknown, path = ""): string | undefined {
  if (before === false || isEqual(before, after)) return undefined;
  if (after === false) return `${subjectOf(path)} is now refused`;
  const [old, next] = [asSchema(before), asSchema(after)];
  const oldChoices = choicesOf(old);
  if (oldChoices) return oldChoices.map((choice) => argsChange(choice, next, path)).find(Boolean);
  const changes = choicesOf(next)?.map((choice) => argsChange(old, choice, path));
  if (changes) return changes.includes(undefined) ? undefined : `${subjectOf(path)} lost one of its forms`;
  const change = Object.keys(next)
    .map((keyword) => keywordChange(keyword, old, next, path))
    .find(Boolean);
  return change ?? (next.type === "object" ? objectChange(old, next, path) : undefined);
}
