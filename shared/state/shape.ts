/** Reads a `schema()` declaration into the one description that hash, wire and store all follow. */
import type { ArraySchema, MapSchema, Schema } from "@colyseus/schema";
import { messageOf, MetaroomError, quote } from "../errors.ts";
import { isRecord } from "../value.ts";
import { normalize } from "./diff.ts";
import { draft } from "./draft.ts";
import { hidingOf, type Hiding } from "./hidden.ts";
import { PRIMITIVES, type Fit } from "./primitives.ts";
import { allowAnyItem, declarationsOf, type Declaration } from "./schema-internals.ts";
import { clone, type Struct, type Value } from "./tree.ts";

export type Shape = PrimitiveShape | StructShape | CollectionShape;

interface Hides {
  /** Whether a hidden field lies anywhere within. */
  readonly hides: boolean;
}

export interface PrimitiveShape extends Hides {
  readonly kind: "primitive";
  readonly type: string;
  readonly fit: Fit;
}

/** The engine's description of one `schema()`. A game has no need to read it. */
export interface StructShape extends Hides {
  readonly kind: "struct";
  readonly name: string;
  readonly fields: readonly Field[];
  readonly byName: ReadonlyMap<string, Field>;
}

export interface CollectionShape extends Hides {
  readonly kind: "array" | "map";
  readonly of: Shape;
}

export interface Field {
  readonly name: string;
  readonly shape: Shape;
  readonly optional: boolean;
  readonly initial: Value;
  readonly hiding: Hiding | undefined;
}

/** What `schema()` returns. */
export type SchemaClass = new () => Schema;

/** A type of `@colyseus/schema` as ordinary objects, arrays and `Map`s. */
type Plain<T> = T extends ArraySchema<infer Item> | (infer Item)[]
  ? Plain<Item>[]
  : T extends MapSchema<infer Item> | Map<string, infer Item>
    ? Map<string, Plain<Item>>
    : T extends Schema
      ? {
          [K in keyof T as K extends keyof Schema ? never : T[K] extends CallableFunction ? never : K]: Plain<
            T[K]
          >;
        }
      : T;

/** The state that a `schema()` declares, as handlers see it: ordinary objects, arrays and `Map`s. */
export type StateOf<S extends SchemaClass> = Plain<InstanceType<S>>;

/** A value that may be read and not changed. */
export type Immutable<T> =
  T extends ReadonlyMap<infer Key, infer Item>
    ? ReadonlyMap<Key, Immutable<Item>>
    : T extends object
      ? { readonly [K in keyof T]: Immutable<T[K]> }
      : T;

const FIELD_NAME = /^[\p{L}_][\p{L}\p{N}_-]*$/u;
const RESERVED_NAMES = ["_bsontype", "toJSON", "assign", "clone", "restore", "setDirty", "discardAllChanges"];
const EMPTY: Readonly<Record<string, unknown>> = {
  string: "",
  boolean: false,
  array: [],
  map: new Map(),
  struct: {},
};
const shapes = new WeakMap<object, StructShape>();

function refuse(where: string, problem: string): never {
  throw new MetaroomError("BAD_DEFINITION", `${where} ${problem}`);
}

/** Colyseus has already turned `["uint8"]` into `{ array: "uint8" }`, and an enum into a primitive. */
function shapeOfType(type: unknown, where: string, within: readonly unknown[]): Shape {
  if (typeof type === "function") return shapeOf(type, where, within);
  if (typeof type === "string" && Object.hasOwn(PRIMITIVES, type)) {
    return { kind: "primitive", type, fit: PRIMITIVES[type]!, hides: false };
  }
  const keys = isRecord(type) ? Object.keys(type) : [];
  const kind = keys.find((key) => key === "array" || key === "map");
  if (!kind) {
    const found =
      keys[0] === "~builder"
        ? "a t.*() within a collection"
        : `the type ${keys[0] ?? (typeof type === "string" ? type : quote(type))}`;
    refuse(
      where,
      `has ${found}, which is not supported. Use t.int64(), t.float32(), t.array() or t.map(). ` +
        'The items of a collection are written "uint8", Item, ["uint8"] or { map: "uint8" }.',
    );
  }
  const item = (type as Record<string, unknown>)[kind];
  const of = shapeOfType(item, where, within);
  if (isCollection(of)) allowAnyItem(item as object);
  return { kind, of, hides: of.hides };
}

function fieldOf(
  declaration: Declaration,
  where: string,
  within: readonly unknown[],
): Omit<Field, "initial"> {
  const { name, tag, optional = false } = declaration;
  if (!FIELD_NAME.test(name) || name in Object.prototype || RESERVED_NAMES.includes(name)) {
    refuse(where, "has a name that JavaScript, Colyseus or MongoDB treats specially. Rename it.");
  }
  const hiding = tag === undefined ? undefined : hidingOf(tag);
  if (tag !== undefined && !hiding)
    refuse(where, "uses .view(). Declare it with secret() or visibleTo() instead.");
  return { name, shape: shapeOfType(declaration.type, where, within), optional, hiding };
}

function initialOf(
  { name, shape, optional }: Omit<Field, "initial">,
  defaults: Struct,
  where: string,
): Value {
  const given =
    defaults[name] ??
    (optional ? undefined : (EMPTY[shape.kind === "primitive" ? shape.type : shape.kind] ?? 0));
  return given === undefined ? undefined : normalize(shape, given, `${where}: its default`, "BAD_DEFINITION");
}

function defaultsOf(Class: new (props: object) => Struct, where: string): Struct {
  try {
    return new Class({});
  } catch (cause) {
    throw new MetaroomError(
      "BAD_DEFINITION",
      `${where} cannot be given its defaults: ${messageOf(cause)}. Correct its .default() or initialize().`,
      { cause },
    );
  }
}

/** `where` names the declaration in errors. */
export function shapeOf(type: unknown, where: string, within: readonly unknown[] = []): StructShape {
  const declarations =
    declarationsOf(type) ?? refuse(where, 'must be made with schema({ ... }) from "@colyseus/schema".');
  const Class = type as new (props: object) => Struct;
  const known = shapes.get(Class);
  if (known) return known;
  if (within.includes(type)) refuse(where, "contains itself. Keep the nodes in a map and link them by key.");
  const at = (name: string): string => `${where} field "${name}"`;
  // The types come first, since reading them is what lets a nested collection take a default.
  const typed = declarations.map((declaration) =>
    fieldOf(declaration, at(declaration.name), [...within, type]),
  );
  const defaults = defaultsOf(Class, where);
  const fields = typed.map((field) => ({ ...field, initial: initialOf(field, defaults, at(field.name)) }));
  const byName = new Map(fields.map((field) => [field.name, field]));
  for (const { name, hiding } of fields) {
    if (hiding?.owner === undefined) continue;
    const owner = byName.get(hiding.owner);
    if (owner?.shape.kind !== "primitive" || owner.shape.type !== "string" || owner.hiding) {
      refuse(at(name), `is visible to "${hiding.owner}", which must be a public t.string() beside it.`);
    }
  }
  const hides = fields.some((field) => field.hiding !== undefined || field.shape.hides);
  const shape: StructShape = { kind: "struct", name: Class.name, fields, byName, hides };
  shapes.set(Class, shape);
  return shape;
}

export function initialState(shape: StructShape): Struct {
  const state: Struct = {};
  for (const field of shape.fields) state[field.name] = clone(field.initial);
  return state;
}

/** An instance of a schema, such as `new Item()`, as the state would hold it. `undefined` for any other object. */
export function fromInstance(instance: object): unknown {
  const Class = instance.constructor;
  if (!declarationsOf(Class)) return undefined;
  const shape = shapeOf(Class, Class.name);
  return draft(shape, normalize(shape, instance, Class.name, "INVALID_VALUE"));
}

export function isCollection(shape: Shape): shape is CollectionShape {
  return shape.kind === "array" || shape.kind === "map";
}

export function childShape(shape: Shape, key: string | number): Shape {
  return shape.kind === "struct" ? shape.byName.get(key as string)!.shape : (shape as CollectionShape).of;
}

/** Whether players see different things, rather than all the same. */
export function isPersonal(shape: Shape): boolean {
  if (shape.kind === "primitive") return false;
  if (shape.kind !== "struct") return isPersonal(shape.of);
  return shape.fields.some((field) =>
    field.hiding ? field.hiding.owner !== undefined : isPersonal(field.shape),
  );
}
