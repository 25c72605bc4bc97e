/** Compares an earlier declaration of a state with today's. */
import { PRIMITIVES } from "../../shared/state/primitives.ts";
import type { Shape } from "../../shared/state/shape.ts";
import type { Json } from "../../shared/value.ts";
import { fieldPath } from "../runtime/entity/census.ts";
import type { StateOutline } from "../runtime/support/outline.ts";

export type StateChange = { readonly path: string } & (
  | { readonly kind: "removed"; /** The fields that are new in the same object. */ readonly added: string[] }
  | { readonly kind: "retyped"; readonly from: string; readonly to: string }
);

/** For any two types of which the second holds less, one of these shows it. */
const PROBES = ["7", true, 0.5, 0.1, -1, 200, -200, 40_000, 2 ** 24 + 1, 2 ** 31, 2 ** 32];
const ORDINARY: Readonly<Record<string, Json>> = { string: "7", boolean: true };

/** A value of the type `from` that `to` would refuse or round. */
function lostValue(from: string, to: Shape | undefined): Json | undefined {
  if (to?.kind !== "primitive") return undefined;
  return PROBES.find((probe) => PRIMITIVES[from]?.(probe) === probe && to.fit(probe) !== probe);
}

function typeOf(outline: StateOutline): string {
  if (typeof outline === "string") return outline;
  return "fields" in outline ? "object" : "array" in outline ? "array" : "map";
}

/** The changes that stored values would not survive. Added fields and wider numbers are none. */
export function stateChanges(old: StateOutline, shape: Shape, path = ""): StateChange[] {
  const from = typeOf(old);
  const to = shape.kind === "primitive" ? shape.type : shape.kind === "struct" ? "object" : shape.kind;
  const retyped: StateChange[] = [{ kind: "retyped", path, from, to }];
  if (typeof old === "string")
    return shape.kind === "primitive" && lostValue(old, shape) === undefined ? [] : retyped;
  if (shape.kind === "primitive" || from !== to) return retyped;
  if (shape.kind !== "struct")
    return stateChanges(Object.values(old)[0] as StateOutline, shape.of, `${path}[]`);
  const { fields } = old as Extract<StateOutline, { fields: unknown }>;
  const added = shape.fields.flatMap(({ name }) =>
    Object.hasOwn(fields, name) ? [] : fieldPath(path, name),
  );
  return Object.entries(fields).flatMap(([name, inner]): StateChange[] => {
    const field = shape.byName.get(name);
    const at = fieldPath(path, name);
    return field ? stateChanges(inner, field.shape, at) : [{ kind: "removed", path: at, added }];
  });
}

/** A state of the earlier declaration, with one item in each collection and values that `shape` finds hard. */
export function madeUpState(old: StateOutline, shape: Shape | undefined): Json {
  if (typeof old === "string") return lostValue(old, shape) ?? ORDINARY[old] ?? 7;
  const item = shape && "of" in shape ? shape.of : undefined;
  if ("array" in old) return [madeUpState(old.array, item)];
  if ("map" in old) return { key: madeUpState(old.map, item) };
  const fields = shape?.kind === "struct" ? shape.byName : undefined;
  return Object.fromEntries(
    Object.entries(old.fields).map(([name, inner]) => [name, madeUpState(inner, fields?.get(name)?.shape)]),
  );
}
