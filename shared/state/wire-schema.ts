/**
 * How a state travels as `@colyseus/schema` state. Colyseus can neither encode nor describe a collection whose
 * items are collections, so each inner one travels in a box: a schema whose only field, `items`, holds it.
 */
import { schema, t, type FieldBuilder, type Schema } from "@colyseus/schema";
import { isCollection, type Shape } from "./shape.ts";

/** The part of a `Shape` that decides how it travels. It is plain JSON, so a server can send its own. */
export type WireShape =
  | { readonly kind: "primitive"; readonly type: string }
  | { readonly kind: "array" | "map"; readonly of: WireShape }
  | {
      readonly kind: "struct";
      readonly name: string;
      readonly fields: readonly { readonly name: string; readonly shape: WireShape }[];
    };

export type WireClass = typeof Schema & (new () => Schema);
type Box = Schema & { items: unknown };

const classes = new WeakMap<WireShape, WireClass>();
const boxClasses = new WeakSet<object>();

/** The `number` codec rounds fractions to 32 bits, which would change the hash on the way. */
export function codecOf({ type }: { readonly type: string }): string {
  return type === "number" ? "float64" : type;
}

function builderOf(shape: WireShape): FieldBuilder {
  const factories = t as unknown as Record<string, (of?: string | WireClass) => FieldBuilder>;
  if (shape.kind === "primitive") return factories[codecOf(shape)]!();
  if (shape.kind === "struct") return factories.ref!(wireClass(shape));
  return factories[shape.kind]!(shape.of.kind === "primitive" ? codecOf(shape.of) : wireClass(shape.of));
}

/** The fields of a struct, or of the box of a collection. */
export function wireFields<S extends WireShape>(shape: S): readonly { name: string; shape: S }[] {
  return shape.kind === "struct"
    ? (shape.fields as { name: string; shape: S }[])
    : [{ name: "items", shape }];
}

/**
 * The `@colyseus/schema` class that carries a struct, or the box of a collection. It is the author's declaration
 * without defaults, methods and view tags: a field that a viewer may not see is simply never set.
 */
export function wireClass(shape: WireShape): WireClass {
  let Class = classes.get(shape);
  if (!Class) {
    const name = shape.kind === "struct" ? shape.name : "Box";
    const builders = wireFields(shape).map(
      (field) => [field.name, builderOf(field.shape).optional()] as const,
    );
    Class = schema(Object.fromEntries(builders), name) as unknown as WireClass;
    classes.set(shape, Class);
    if (shape.kind !== "struct") boxClasses.add(Class);
  }
  return Class;
}

/** A node of this shape as an array or a map holds it: in a box if it is a collection itself. */
export function box(shape: Shape, node: unknown): unknown {
  if (!isCollection(shape)) return node;
  const boxed = new (wireClass(shape))() as Box;
  boxed.items = node;
  return boxed;
}

/** The collection in a box. Any other node is returned as it is. */
export function unbox(node: unknown): unknown {
  return typeof node === "object" && node && boxClasses.has(node.constructor) ? (node as Box).items : node;
}

/** Equal for two shapes exactly when each can read the other's deltas. */
export function describeWire(shape: Shape): string {
  if (shape.kind === "primitive") return codecOf(shape);
  if (shape.kind !== "struct") return `${shape.kind}<${describeWire(shape.of)}>`;
  return `{${shape.fields.map((field) => `${field.name}:${describeWire(field.shape)}`).join()}}`;
}
