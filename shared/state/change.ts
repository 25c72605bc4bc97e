import type { Audience } from "./hidden.ts";
import type { Shape } from "./shape.ts";
import { childOf, clone, equal, setChild, startsWith, valueAt, type Path, type Value } from "./tree.ts";

/**
 * One entry of a command's write log, which serves undo, hash, delta and database update. An array grows
 * by rising indexes and shrinks by falling ones. The values are never changed once they are here.
 */
export interface Change {
  readonly path: Path;
  readonly shape: Shape;
  /** `undefined`: removed. */
  readonly value: Value;
  /** `undefined`: added. */
  readonly previous: Value;
  readonly audience: Audience;
}

/** One value in the state that a command or an update has changed. */
export interface FieldChange {
  /** Where the value is, such as `["items", "sword"]`. */
  readonly path: Path;
  /** The new value, or `undefined` if it was removed. */
  readonly value: unknown;
  /** The old value, or `undefined` if there was none. */
  readonly previous: unknown;
}

export function inverse(change: Change): Change {
  return { ...change, value: change.previous, previous: change.value };
}

interface PathNode {
  path?: Path;
  children?: Map<string | number, PathNode>;
}

/** Up to this many paths, comparing each with each is quicker than building a tree. */
const FEW = 12;

function overlap(paths: readonly Path[]): boolean {
  for (let one = 1; one < paths.length; one++) {
    for (let other = 0; other < one; other++) {
      if (startsWith(paths[one]!, paths[other]!) || startsWith(paths[other]!, paths[one]!)) return true;
    }
  }
  return false;
}

/** The paths once each, without those that lie within another. */
export function outermost(paths: readonly Path[]): readonly Path[] {
  if (paths.length <= FEW && !overlap(paths)) return paths;
  const root: PathNode = {};
  for (const path of paths) {
    let node = root;
    for (let depth = 0; depth < path.length && !node.path; depth++) {
      const children = (node.children ??= new Map());
      node = children.get(path[depth]!) ?? children.set(path[depth]!, {}).get(path[depth]!)!;
    }
    node.path ??= path;
  }
  const found: Path[] = [];
  const collect = (node: PathNode): unknown =>
    node.path ? found.push(node.path) : node.children?.forEach(collect);
  collect(root);
  return found;
}

/** What stood at `path` before `changes` led to `state`. */
export function valueBefore(state: Value, path: Path, changes: readonly Change[]): Value {
  const covering = changes.findIndex((change) => startsWith(path, change.path));
  const last = changes[covering];
  const value = clone(last ? valueAt(last.previous, path.slice(last.path.length)) : valueAt(state, path));
  for (let index = (last ? covering : changes.length) - 1; index >= 0; index--) {
    const { path: changed, previous } = changes[index]!;
    if (!startsWith(changed, path)) continue;
    setChild(changed.slice(path.length, -1).reduce(childOf, value), changed.at(-1)!, clone(previous));
  }
  return value;
}

/** What `changes` amount to: a value that was rewound and written again is not listed. */
export function netChanges(state: Value, changes: readonly Change[]): FieldChange[] {
  const paths = outermost(changes.map((change) => change.path));
  const groups = new Map<string, Change[]>(paths.map((path) => [JSON.stringify(path), []]));
  for (const change of changes) {
    let group: Change[] | undefined;
    for (let length = 1; !group; length++) group = groups.get(JSON.stringify(change.path.slice(0, length)));
    group.push(change);
  }
  return [...groups.values()]
    .map((group, index) => {
      const path = paths[index]!;
      return { path, value: clone(valueAt(state, path)), previous: valueBefore(state, path, group) };
    })
    .filter(({ value, previous }) => !equal(value, previous));
}
