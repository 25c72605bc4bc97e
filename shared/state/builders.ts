/** Colyseus's `t` takes a collection within a collection when it runs, but its type declarations refuse one. */
import { t as colyseus, type FieldBuilder, type InferValueType } from "@colyseus/schema";
import type { SchemaClass } from "./shape.ts";

type PrimitiveName =
  "string" | "boolean" | "number" | `float${32 | 64}` | `${"" | "u"}int${8 | 16 | 32 | 64}`;
type Item = PrimitiveName | SchemaClass | Collection;
type Collection = readonly [Item] | { readonly array: Item } | { readonly map: Item };

type ValueOf<T> = T extends readonly [infer Of] | { readonly array: infer Of }
  ? ValueOf<Of>[]
  : T extends { readonly map: infer Of }
    ? Map<string, ValueOf<Of>>
    : InferValueType<T>;

interface NestingBuilders {
  /** An array of collections: `t.array(["uint8"])` or `t.array({ map: Item })`. */
  array<const Of extends Collection>(of: Of): FieldBuilder<ValueOf<Of>[], true, false>;
  /** A map of collections: `t.map(["string"])` or `t.map({ map: "int32" })`. */
  map<const Of extends Collection>(of: Of): FieldBuilder<Map<string, ValueOf<Of>>, true, false>;
}

/** The `t` of `@colyseus/schema`, with types that also allow nested collections. */
export const t = colyseus as NestingBuilders & typeof colyseus;
