import { append, NONE } from "../../../shared/lists.ts";
import { outermost, type Change } from "../../../shared/state/change.ts";
import { childOf, startsWith, type Path, type Struct, type Value } from "../../../shared/state/tree.ts";
import type { Json } from "../../../shared/value.ts";
import type { DocumentPath } from "../../stores/store.ts";
import { escapeKey } from "../support/keys.ts";
import { toStored } from "./stored-state.ts";

export interface OpenPatch {
  readonly set: [DocumentPath, Json][];
  readonly unset: DocumentPath[];
  readonly truncate: [DocumentPath, number][];
}

/** A shorter array is simply written again. */
const WORTH_TRUNCATING = 32;

/** Beyond this many paths, a number or a short list of them costs less whole than path by path. */
const FEW_PATHS = 6;
const SHORT_LIST = 64;

function isCheap(value: Value): boolean {
  return Array.isArray(value)
    ? value.length <= SHORT_LIST && typeof value[0] === "number"
    : typeof value !== "object";
}

/** Collects where the state changed, and folds that into one patch however many commands ran. */
export class DirtyState {
  #written: Path[] | undefined;
  #shrunk: Path[] | undefined;
  /** Fields that are written whole. */
  #whole: (string | number)[] | undefined;

  get isEmpty(): boolean {
    return !this.#written && !this.#shrunk;
  }

  addPath(path: Path): void {
    (this.#written ??= []).push(path);
  }

  add(changes: readonly Change[], state: Struct): void {
    for (const { path, value } of changes) {
      const field = path[0]!;
      if (this.#whole?.includes(field)) continue;
      if (value === undefined && typeof path[path.length - 1] === "number")
        this.#shrunk = append(this.#shrunk, path.slice(0, -1));
      else if (this.#written && this.#written.length >= FEW_PATHS && isCheap(state[field]))
        this.#makeWhole(field);
      else this.addPath(path);
    }
  }

  drainInto(patch: OpenPatch, state: Struct): void {
    const written = this.#written ?? NONE;
    for (const path of outermost(this.#shrunk ? [...this.#shrunk, ...written] : written)) {
      const stored = new Array<string | number>(path.length + 1);
      stored[0] = "state";
      let value: Value = state;
      for (let depth = 0; depth < path.length; depth++) {
        const key = path[depth]!;
        stored[depth + 1] = value instanceof Map ? escapeKey(key as string) : key;
        value = childOf(value, key);
      }
      if (value === undefined) patch.unset.push(stored);
      else if (Array.isArray(value) && value.length > WORTH_TRUNCATING && this.#onlyShrunk(path))
        patch.truncate.push([stored, value.length]);
      else patch.set.push([stored, toStored(value)]);
    }
    this.#written = this.#shrunk = this.#whole = undefined;
  }

  #makeWhole(field: string | number): void {
    this.#whole = append(this.#whole, field);
    // A long list is left as it is, since going through it for each field would cost more than folding it once.
    if (this.#written!.length <= SHORT_LIST)
      this.#written = this.#written!.filter((path) => path[0] !== field);
    this.addPath([field]);
  }

  #onlyShrunk(array: Path): boolean {
    return (
      !this.#written?.some((path) => startsWith(path, array)) &&
      !this.#shrunk?.some((path) => path.length > array.length && startsWith(path, array))
    );
  }
}
