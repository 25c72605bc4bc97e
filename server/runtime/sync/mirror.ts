import { ArraySchema, Encoder, MapSchema, Reflection, type Schema } from "@colyseus/schema";
import type { Change } from "../../../shared/state/change.ts";
import { allowAnyKey, isAmbiguousField } from "../../../shared/state/schema-internals.ts";
import type { Shape, StructShape } from "../../../shared/state/shape.ts";
import type { SortedMap } from "../../../shared/state/sorted-map.ts";
import type { Struct, Value } from "../../../shared/state/tree.ts";
import { box, unbox, wireClass } from "../../../shared/state/wire-schema.ts";

type Node = Record<string | number, unknown>;

// Encoding is synchronous, so all mirrors share one buffer. It holds the largest state allowed, and the
// pages that nothing reaches cost no memory.
let scratch: Uint8Array | undefined;
const SCRATCH_BYTES = 32 * 1024 * 1024;

function encoderFor(state: Schema): Encoder {
  const size = Encoder.BUFFER_SIZE;
  Encoder.BUFFER_SIZE = 0;
  const encoder = new Encoder(state);
  Encoder.BUFFER_SIZE = size;
  encoder.sharedBuffer = scratch ??= new Uint8Array(SCRATCH_BYTES);
  return encoder;
}

function toSchema(shape: Shape, value: Value): unknown {
  if (value === undefined || shape.kind === "primitive") return value;
  if (shape.kind === "struct") {
    const node = new (wireClass(shape))() as unknown as Node;
    for (const field of shape.fields) node[field.name] = toSchema(field.shape, (value as Struct)[field.name]);
    return node;
  }
  if (Array.isArray(value)) {
    const array = new ArraySchema();
    for (const item of value) array.push(box(shape.of, toSchema(shape.of, item)));
    return array;
  }
  const map = new MapSchema();
  allowAnyKey(map);
  for (const [key, item] of (value as SortedMap).unsorted())
    map.set(key, box(shape.of, toSchema(shape.of, item)));
  return map;
}

/** The bytes of a schema that no mirror holds. */
export function encodeWhole(state: Schema): Uint8Array {
  return encoderFor(state).encodeAll().slice();
}

const reflections = new WeakMap<StructShape, Uint8Array>();

/** The description of a state's types that a stock Colyseus client gets when it joins. */
export function reflectionOf(shape: StructShape): Uint8Array {
  if (!reflections.has(shape))
    reflections.set(shape, Reflection.encode(encoderFor(new (wireClass(shape))())));
  return reflections.get(shape)!;
}

/** The confirmed state as some viewers see it, held as `@colyseus/schema` state to encode its deltas. */
export class Mirror {
  readonly state: Schema;
  readonly #encoder: Encoder;
  #patches: Uint8Array[] = [];

  constructor(shape: StructShape, state: Struct) {
    this.state = toSchema(shape, state) as Schema;
    this.#encoder = encoderFor(this.state);
    this.#encoder.discardChanges();
  }

  /** Applies one command's changes. */
  apply(changes: readonly Change[]): void {
    // A command that removes something gets a delta to itself, which keeps indexes and references plain.
    const removes = changes.some(
      ({ value, previous }) => value === undefined || typeof previous === "object",
    );
    if (removes) this.#encode();
    for (const { path, shape, value, previous } of changes) {
      let parent = this.state as unknown as Node;
      for (let depth = 0; depth < path.length - 1; depth++) {
        const step = path[depth]!;
        if (parent instanceof MapSchema) parent = unbox(parent.get(step as string)) as Node;
        else parent = (typeof step === "number" ? unbox(parent[step]) : parent[step]) as Node;
      }
      const key = path[path.length - 1]!;
      const node = toSchema(shape, value);
      if (typeof key === "number") {
        const array = parent as unknown as ArraySchema;
        if (node === undefined) array.pop();
        else if (previous === undefined) array.push(box(shape, node));
        else array[key] = box(shape, node);
      } else if (parent instanceof MapSchema) {
        if (node === undefined) parent.delete(key);
        else parent.set(key, box(shape, node));
      } else if (typeof previous === "object" && isAmbiguousField(parent, key)) {
        // Alone in a delta, its replacement follows no other field.
        this.#encode();
        parent[key] = node;
        this.#encode();
      } else {
        parent[key] = node;
      }
    }
    if (removes) this.#encode();
  }

  /** The deltas since the last call. */
  takePatches(): Uint8Array[] {
    this.#encode();
    const patches = this.#patches;
    this.#patches = [];
    return patches;
  }

  /** The whole state. Take the patches first. */
  snapshot(): Uint8Array {
    return this.#encoder.encodeAll().slice();
  }

  #encode(): void {
    if (!this.#encoder.hasChanges) return;
    const patch = this.#encoder.encode();
    if (patch.length > 0) this.#patches.push(patch.slice());
    this.#encoder.discardChanges();
  }
}
