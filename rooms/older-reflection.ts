/**
 * The description of a state's types for `@colyseus/schema` 3 and 4. They read the deltas that version 5 writes,
 * but not its description, which names the items of a collection in a field of its own.
 */
import { schema, t } from "@colyseus/schema";
import type { Shape, StructShape } from "../shared/state/shape.ts";
import { codecOf, wireFields } from "../shared/state/wire-schema.ts";
import { encodeWhole } from "../server/runtime/sync/mirror.ts";

const Field = schema({ name: t.string(), type: t.string(), referencedType: t.number().optional() }, "Field");
const Type = schema({ id: t.number(), extendsId: t.number().optional(), fields: t.array(Field) }, "Type");
const Reflection = schema({ types: t.array(Type) }, "Reflection");

const NO_TYPE = -1;

/** The root is type 0. */
export function olderReflectionOf(root: StructShape): Uint8Array {
  const reflection = new Reflection();
  const ids = new Map<Shape, number>();

  function idOf(shape: Shape): number {
    if (ids.has(shape)) return ids.get(shape)!;
    const type = new Type({ id: ids.size });
    ids.set(shape, type.id);
    reflection.types.push(type);
    for (const field of wireFields(shape))
      type.fields.push(new Field({ name: field.name, ...typeOf(field.shape) }));
    return type.id;
  }

  function typeOf(shape: Shape): { type: string; referencedType?: number } {
    if (shape.kind === "primitive") return { type: codecOf(shape) };
    if (shape.kind === "struct") return { type: "ref", referencedType: idOf(shape) };
    if (shape.of.kind !== "primitive") return { type: shape.kind, referencedType: idOf(shape.of) };
    return { type: `${shape.kind}:${codecOf(shape.of)}`, referencedType: NO_TYPE };
  }

  idOf(root);
  return encodeWhole(reflection);
}
