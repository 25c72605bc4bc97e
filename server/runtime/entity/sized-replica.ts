import type { RandomState } from "../../../shared/random.ts";
import type { Change } from "../../../shared/state/change.ts";
import { Replica } from "../../../shared/state/replica.ts";
import type { Shape, StructShape } from "../../../shared/state/shape.ts";
import type { SortedMap } from "../../../shared/state/sorted-map.ts";
import type { Struct, Value } from "../../../shared/state/tree.ts";

/** What a value costs in a stored document beside its key and text, roughly. */
const VALUE_BYTES = 16;

/** In a stored key, "%", "." and NUL take three bytes. */
function textBytes(text: string, isKey?: boolean): number {
  let bytes = text.length;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0x7f || (isKey && (code === 0x25 || code === 0x2e || code === 0))) bytes += 2;
  }
  return bytes;
}

function sizeOf(shape: Shape, key: string | number, value: Value): number {
  if (value === undefined) return 0;
  let bytes = VALUE_BYTES + (typeof key === "string" ? textBytes(key, true) : 0);
  if (shape.kind === "primitive") return typeof value === "string" ? bytes + textBytes(value) : bytes;
  if (shape.kind === "struct") {
    for (const field of shape.fields) bytes += sizeOf(field.shape, field.name, (value as Struct)[field.name]);
  } else if (shape.kind === "array") {
    for (const item of value as Value[]) bytes += sizeOf(shape.of, 0, item);
  } else {
    for (const [childKey, item] of (value as SortedMap).unsorted()) bytes += sizeOf(shape.of, childKey, item);
  }
  return bytes;
}

/** The server's replica, which also keeps its size current. A client has no use for that. */
export class SizedReplica extends Replica {
  /** The estimated size of the stored state. */
  bytes: number;

  constructor(shape: StructShape, state: Struct, random?: RandomState) {
    super(shape, state, random);
    this.bytes = sizeOf(shape, "", state);
  }

  override apply(changes: readonly Change[]): void {
    for (const { path, shape, value, previous } of changes) {
      const key = path[path.length - 1]!;
      this.bytes += sizeOf(shape, key, value) - sizeOf(shape, key, previous);
    }
    super.apply(changes);
  }
}
