import { schema, t, type FieldBuilder, type Schema } from "@colyseus/schema";
import type { Shape, StructShape } from "./shape.ts";

export type WireClass = typeof Schema & (new () => Schema);

const classes = new WeakMap<StructShape, WireClass>();

// The `number` codec rounds fractions to 32 bits, which would change the hash on the way.
function wireType(shape: Shape): string | WireClass {
  if (shape.kind === "primitive") return shape.type === "number" ? "float64" : shape.type;
  return wireClass(shape as StructShape);
}

function builderOf(shape: Shape): FieldBuilder {
  const factories = t as unknown as Record<string, (of?: string | WireClass) => FieldBuilder>;
  if (shape.kind === "primitive") return factories[wireType(shape) as string]!();
  return shape.kind === "struct"
    ? factories.ref!(wireType(shape))
    : factories[shape.kind]!(wireType(shape.of));
}

/**
 * The `@colyseus/schema` class that carries a shape. It is the author's declaration without defaults,
 * methods and view tags: a field that a viewer may not see is simply never set.
 */
export function wireClass(shape: StructShape): WireClass {
  let Class = classes.get(shape);
  if (!Class) {
    const fields = Object.fromEntries(
      shape.fields.map((field) => [field.name, builderOf(field.shape).optional()]),
    );
    Class = schema(fields, shape.name) as unknown as WireClass;
    classes.set(shape, Class);
  }
  return Class;
}

/** Equal for two shapes exactly when each can read the other's deltas. */
export function describeWire(shape: Shape): string {
  if (shape.kind === "primitive") return wireType(shape) as string;
  if (shape.kind !== "struct") return `${shape.kind}<${describeWire(shape.of)}>`;
  return `{${shape.fields.map((field) => `${field.name}:${describeWire(field.shape)}`).join()}}`;
}
