import { callSafely } from "../../shared/emitter.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { netChanges, valueBefore, type Change, type FieldChange } from "../../shared/state/change.ts";
import type { Replica } from "../../shared/state/replica.ts";
import { childShape, type Shape } from "../../shared/state/shape.ts";
import { clone, equal, startsWith, valueAt, type Path } from "../../shared/state/tree.ts";

type StateListener = (state: never, changes: readonly FieldChange[]) => void;
type FieldListener = (value: never, previous: never) => void;

/** Reads `"stats.wins"` or `["items", "a.b"]`, and refuses a field that the schema does not have. */
function parsePath(root: Shape, field: string | Path): Path {
  let shape = root;
  return (typeof field === "string" ? field.split(".") : field).map((step) => {
    const key = shape.kind === "array" ? Number(step) : String(step);
    if (
      shape.kind === "primitive" ||
      Number.isNaN(key) ||
      (shape.kind === "struct" && !shape.byName.has(key as string))
    ) {
      throw new MetaroomError(
        "INVALID_ARGS",
        `Cannot watch ${quote(String(field))}: the state has no field ${quote(step)} there.`,
      );
    }
    shape = childShape(shape, key);
    return key;
  });
}

/** A replica with listeners. Changes are collected and told as one, so a rewind is never seen. */
export class Observable {
  readonly replica: Replica;
  readonly #listeners = new Set<{ readonly listener: StateListener }>();
  readonly #watchers = new Set<{ readonly path: Path; readonly listener: FieldListener }>();
  #changes: Change[] = [];

  constructor(replica: Replica) {
    this.replica = replica;
  }

  onChange(listener: StateListener): () => void {
    const entry = { listener };
    this.#listeners.add(entry);
    return () => void this.#listeners.delete(entry);
  }

  watch(field: string | Path, listener: FieldListener): () => void {
    const entry = { path: parsePath(this.replica.shape, field), listener };
    this.#watchers.add(entry);
    return () => void this.#watchers.delete(entry);
  }

  /** Records changes that have been applied to the replica, for the next `collect`. */
  note(changes: readonly Change[]): void {
    if (this.#listeners.size + this.#watchers.size > 0)
      for (const change of changes) this.#changes.push(change);
  }

  /** Adds a call to `calls` for each listener that is owed one. None runs yet, since a listener may call a command. */
  collect(calls: (() => void)[]): void {
    if (this.#changes.length === 0) return;
    const changes = this.#changes;
    this.#changes = [];
    const { state } = this.replica;
    for (const entry of this.#watchers) {
      const { path } = entry;
      const related = changes.filter(
        (change) => startsWith(change.path, path) || startsWith(path, change.path),
      );
      if (related.length === 0) continue;
      const [value, previous] = [clone(valueAt(state, path)), valueBefore(state, path, related)];
      if (!equal(value, previous))
        calls.push(
          () => this.#watchers.has(entry) && callSafely(entry.listener, value as never, previous as never),
        );
    }
    const net = this.#listeners.size > 0 ? netChanges(state, changes) : [];
    if (net.length === 0) return;
    for (const entry of this.#listeners)
      calls.push(() => this.#listeners.has(entry) && callSafely(entry.listener, state as never, net));
  }
}
