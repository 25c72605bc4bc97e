/** Hidden fields: how they are declared, and who may see them. Nothing else decides that. */
import type { Change } from "./change.ts";
import type { Field, Shape } from "./shape.ts";
import { SortedMap } from "./sorted-map.ts";
import type { Struct, Value } from "./tree.ts";

export interface Hiding {
  /** The sibling field that holds the id of the player who may see it. None: the server alone. */
  readonly owner?: string;
}

/** Who may see a value: everyone (`undefined`), one player, or `NOBODY`. */
export type Audience = string | undefined;
export const NOBODY = "";

/** A field's declaration, such as `t.string()`. */
interface FieldBuilder {
  /** Every field that `t` makes has this method. Hide fields with `secret` and `visibleTo`, not with it. */
  view(tag?: number): unknown;
}

// A view tag is the one mark that `schema()` keeps on a field, so each hiding gets a tag of its own.
const FIRST_TAG = 1 << 20;
const hidings: Hiding[] = [];

function hide<B extends FieldBuilder>(field: B, hiding: Hiding): B {
  field.view(FIRST_TAG + hidings.push(hiding) - 1);
  return field;
}

/** Marks a field that never leaves the server: `deck: secret(t.array("uint8"))`. */
export function secret<B extends FieldBuilder>(field: B): B {
  return hide(field, {});
}

/**
 * Marks a field that one player sees: the one whose id is in the sibling field `owner`.
 * `schema({ player: t.string(), hand: visibleTo("player", t.array("uint8")) })`
 */
export function visibleTo<B extends FieldBuilder>(owner: string, field: B): B {
  return hide(field, { owner });
}

export function hidingOf(tag: number): Hiding | undefined {
  return hidings[tag - FIRST_TAG];
}

/** Who may see a field of a struct that `outer` may see. */
export function audienceOf(field: Field, struct: Struct, outer: Audience): Audience {
  if (!field.hiding) return outer;
  const owner =
    field.hiding.owner === undefined ? NOBODY : ((struct[field.hiding.owner] as string) ?? NOBODY);
  return outer === undefined || outer === owner ? owner : NOBODY;
}

export function sees(viewer: string, audience: Audience): boolean {
  return audience === undefined || (audience === viewer && audience !== NOBODY);
}

/** The part of a value that a viewer may see. Parts with nothing to hide are shared, not copied. */
export function project(shape: Shape, value: Value, viewer: string): Value {
  if (value === undefined || shape.kind === "primitive" || !shape.hides) return value;
  if (shape.kind === "struct") {
    const struct = value as Struct;
    const view: Struct = {};
    for (const field of shape.fields) {
      const visible = sees(viewer, audienceOf(field, struct, undefined));
      view[field.name] = visible ? project(field.shape, struct[field.name], viewer) : undefined;
    }
    return view;
  }
  if (Array.isArray(value)) return value.map((item) => project(shape.of, item, viewer));
  return new SortedMap(
    [...(value as SortedMap)].map(([key, item]) => [key, project(shape.of, item, viewer)]),
  );
}

/** The changes as a viewer may see them. */
export function visibleChanges(root: Shape, changes: readonly Change[], viewer: string): readonly Change[] {
  if (!root.hides) return changes;
  return changes
    .filter((change) => sees(viewer, change.audience))
    .map((change) => ({
      ...change,
      value: project(change.shape, change.value, viewer),
      previous: project(change.shape, change.previous, viewer),
    }));
}
