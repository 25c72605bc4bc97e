/** Reads the part of JSON Schema that forms are made from. All else is edited as JSON. */
import { isRecord } from "../../../../../shared/value.ts";

export interface Schema {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly title?: string;
  readonly description?: string;
  readonly default?: unknown;
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly anyOf?: readonly Schema[];
  readonly oneOf?: readonly Schema[];
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: Schema | boolean;
  readonly propertyNames?: Schema;
  readonly items?: Schema | boolean;
  readonly prefixItems?: readonly Schema[];
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly exclusiveMinimum?: number;
  readonly exclusiveMaximum?: number;
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly format?: string;
}

export type Kind = "choice" | "union" | "object" | "array" | "string" | "number" | "json";

/** A number or a piece of JSON as it was typed, so that a field keeps text that is not finished or not right. */
export class Typed {
  readonly kind: "number" | "json";
  readonly text: string;
  /** `undefined` if the text is no such value. */
  readonly value: unknown;

  constructor(kind: Typed["kind"], text: string) {
    this.kind = kind;
    this.text = text;
    const number = /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i.test(text) ? Number(text) : NaN;
    this.value = kind === "json" ? parsed(text) : Number.isFinite(number) ? number : undefined;
  }

  toJSON(): unknown {
    return this.value === undefined ? this.text : this.value;
  }
}

export function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export const own = <T>(object: Readonly<Record<string, T>> | undefined, key: string): T | undefined =>
  object && Object.hasOwn(object, key) ? object[key] : undefined;

/**
 * Replaces each `$ref` with what it names, as it is read. So a schema that contains itself is no problem, and no other
 * function needs the root.
 */
export function withoutRefs(root: Schema): Schema {
  const find = (ref: string): unknown =>
    ref
      .split("/")
      .slice(1)
      .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"))
      .reduce<unknown>((node, step) => own(node as Record<string, unknown>, step), root);
  function view(node: unknown, seen: readonly string[] = []): unknown {
    if (Array.isArray(node)) return node.map((item) => view(item));
    if (!isRecord(node)) return node;
    const { $ref, ...rest } = node;
    if (typeof $ref === "string") {
      const target = $ref.startsWith("#") && !seen.includes($ref) ? find($ref) : undefined;
      return view({ ...(isRecord(target) && target), ...rest }, [...seen, $ref]);
    }
    const isData = (key: string | symbol): boolean =>
      "type" in node && ["default", "const", "enum"].includes(key as string);
    return new Proxy(
      { ...node },
      { get: (target, key) => (isData(key) ? Reflect.get(target, key) : view(Reflect.get(target, key))) },
    );
  }
  return view(root) as Schema;
}

export function branchesOf(schema: Schema): readonly Schema[] | undefined {
  const { anyOf, oneOf, type, title: _title, description: _description, default: _default, ...rest } = schema;
  return anyOf ?? oneOf ?? (Array.isArray(type) ? type.map((type) => ({ ...rest, type })) : undefined);
}

/** All values that the schema allows, if they can be listed. */
export function choicesOf(schema: Schema): readonly unknown[] | undefined {
  if ("const" in schema) return [schema.const];
  if (schema.enum) return schema.enum;
  if (schema.type === "boolean") return [true, false];
  if (schema.type === "null") return [null];
  const parts = branchesOf(schema)?.map(choicesOf);
  return parts?.every(Boolean) ? parts.flat() : undefined;
}

export function kindOf(schema: Schema): Kind {
  const { type } = schema;
  if (choicesOf(schema)) return "choice";
  if (branchesOf(schema)) return "union";
  if (type === "integer") return "number";
  return type === "object" || type === "array" || type === "string" || type === "number" ? type : "json";
}

/** The names that an object always shows a field for. */
export function declaredOf({ properties = {}, required = [] }: Schema): string[] {
  return [...new Set([...Object.keys(properties), ...required])];
}

/** The schema of the entries whose names the operator chooses, if the object is a record. */
export function entrySchemaOf({ properties, additionalProperties: more }: Schema): Schema | undefined {
  if (isRecord(more)) return more;
  return more === true || (more === undefined && !properties) ? {} : undefined;
}

export function childOf(schema: Schema, key: string | number): Schema {
  const child =
    typeof key === "number"
      ? (schema.prefixItems?.[key] ?? schema.items)
      : (own(schema.properties, key) ?? entrySchemaOf(schema));
  return isRecord(child) ? child : {};
}

/** Whether the schema's control can show the value, be it right or wrong. */
export function canShow(schema: Schema, value: unknown): boolean {
  const kind = kindOf(schema);
  if (value === undefined || kind === "json") return true;
  if (kind === "union") return branchesOf(schema)!.some((branch) => canShow(branch, value));
  if (value instanceof Typed) return value.kind === kind;
  if (kind === "choice") return choicesOf(schema)!.includes(value);
  if (kind === "array") return Array.isArray(value);
  if (kind !== "object") return typeof value === kind;
  return isRecord(value) && tagsOf(schema).every(([key, tag]) => [tag, undefined].includes(own(value, key)));
}

/** The fields that have one value only, which tell the objects of a union apart. */
export function tagsOf({ properties = {} }: Schema): [string, unknown][] {
  return Object.entries(properties).flatMap(([key, child]) => {
    const choices = choicesOf(child);
    return choices?.length === 1 ? [[key, choices[0]]] : [];
  });
}

/** What a new value starts as. Numbers and choices are left to the operator, so that none is sent unseen. */
export function blankOf(schema: Schema, depth = 0): unknown {
  if ("default" in schema) return JSON.parse(JSON.stringify(schema.default));
  const kind = depth > 8 ? "json" : kindOf(schema);
  if (kind === "string") return "";
  if (kind === "choice") return choicesOf(schema)!.length === 1 ? choicesOf(schema)![0] : undefined;
  if (kind === "union") return blankOf(branchesOf(schema)![0] ?? {}, depth + 1);
  if (kind === "array") return (schema.prefixItems ?? []).map((item) => blankOf(item, depth + 1));
  if (kind !== "object") return undefined;
  const fields = (schema.required ?? []).map((key) => [key, blankOf(childOf(schema, key), depth + 1)]);
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined));
}
