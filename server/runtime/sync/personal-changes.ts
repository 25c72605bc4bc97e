/** Picks out of a state, or of a command's changes, the fields that just one player sees. */
import type { Change } from "../../../shared/state/change.ts";
import { audienceOf, NOBODY, project } from "../../../shared/state/hidden.ts";
import type { Shape } from "../../../shared/state/shape.ts";
import type { SortedMap } from "../../../shared/state/sorted-map.ts";
import { clone, type Path, type Struct, type Value } from "../../../shared/state/tree.ts";

/** A change that only `audience` sees. Its values hold nothing that is hidden from that player. */
export type PersonalChange = Change & { readonly audience: string };

/** The players whose fields are wanted. */
export type Players = Pick<ReadonlySet<string>, "has">;

/** The players' own fields within a public value, each as the change that adds it. */
export function ownFieldsIn(shape: Shape, value: Value, path: Path, players: Players): PersonalChange[] {
  const found: PersonalChange[] = [];
  const steps = [...path];
  const visitChild = (key: string | number, shape: Shape, value: Value): void => {
    steps.push(key);
    visit(shape, value);
    steps.pop();
  };
  const visit = (shape: Shape, value: Value): void => {
    if (value === undefined || shape.kind === "primitive" || !shape.hides) return;
    if (shape.kind !== "struct") {
      const entries = Array.isArray(value) ? value.entries() : (value as SortedMap);
      for (const [key, item] of entries) visitChild(key, shape.of, item);
      return;
    }
    for (const field of shape.fields) {
      const { name, shape } = field;
      const child = (value as Struct)[name];
      const audience = audienceOf(field, value as Struct, undefined);
      if (audience === undefined) visitChild(name, shape, child);
      else if (child !== undefined && audience !== NOBODY && players.has(audience)) {
        const seen = clone(project(shape, child, audience));
        found.push({ path: [...steps, name], shape, value: seen, previous: undefined, audience });
      }
    }
  };
  visit(shape, value);
  return found;
}

/** What a command has written that one of the players sees alone, be it by itself or within a new public value. */
export function personalWrites(changes: readonly Change[], players: Players): PersonalChange[] {
  return changes.flatMap(({ path, shape, value, previous, audience }) => {
    if (audience === undefined) return ownFieldsIn(shape, value, path, players);
    if (audience === NOBODY || !players.has(audience)) return [];
    const [seen, seenBefore] = [project(shape, value, audience), project(shape, previous, audience)];
    return { path, shape, value: seen, previous: seenBefore, audience };
  });
}

/** The players' own fields that have gone with a public value which a command removed or replaced. */
export function personalLosses(changes: readonly Change[], players: Players): PersonalChange[] {
  return changes.flatMap(({ path, shape, previous, audience }) =>
    audience === undefined ? ownFieldsIn(shape, previous, path, players) : [],
  );
}
