import { ArraySchema, Encoder, MapSchema, Reflection, type Schema } from "@colyseus/schema";
import type { Change } from "../../../shared/state/change.ts";
import {
  allowAnyKey,
  expectSparseIds,
  isAmbiguousField,
  setRefId,
} from "../../../shared/state/schema-internals.ts";
import type { Shape, StructShape } from "../../../shared/state/shape.ts";
import type { SortedMap } from "../../../shared/state/sorted-map.ts";
import type { Path, Struct, Value } from "../../../shared/state/tree.ts";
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

/** Gives the ids by which deltas name a mirror's objects and collections, the root's first. */
export type NextId = () => number;

function named<Made extends object>(node: Made, nextId: NextId | undefined): Made {
  if (nextId) setRefId(node, nextId());
  return node;
}

function toSchema(shape: Shape, value: Value, nextId: NextId | undefined): unknown {
  if (value === undefined || shape.kind === "primitive") return value;
  if (shape.kind === "struct") {
    const node = named(new (wireClass(shape))(), nextId) as unknown as Node;
    for (const field of shape.fields)
      node[field.name] = toSchema(field.shape, (value as Struct)[field.name], nextId);
    return node;
  }
  if (Array.isArray(value)) {
    const array = named(new ArraySchema(), nextId);
    for (const item of value) array.push(toItem(shape.of, item, nextId));
    return array;
  }
  const map = named(new MapSchema(), nextId);
  allowAnyKey(map);
  for (const [key, item] of (value as SortedMap).unsorted()) map.set(key, toItem(shape.of, item, nextId));
  return map;
}

/** A value as an array or a map holds it. */
function toItem(shape: Shape, value: Value, nextId: NextId | undefined): unknown {
  const node = toSchema(shape, value, nextId);
  const item = box(shape, node);
  return item === node ? node : named(item as Schema, nextId);
}

/** A command that removes something gets a delta to itself, which keeps indexes and references plain. */
export function removesAny(changes: readonly Change[]): boolean {
  return changes.some(({ value, previous }) => value === undefined || typeof previous === "object");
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

/** A state, or some fields of one object in it, held as `@colyseus/schema` state to encode its deltas. */
export class Mirror {
  readonly state: Schema;
  readonly #shape: StructShape;
  readonly #encoder: Encoder;
  readonly #nextId: NextId | undefined;
  #patches: Uint8Array[] = [];

  /** Without `nextId`, ids count up from 0. */
  constructor(shape: StructShape, state: Struct, nextId?: NextId) {
    this.#shape = shape;
    this.#nextId = nextId;
    this.state = toSchema(shape, state, nextId) as Schema;
    this.#encoder = encoderFor(this.state);
    this.#encoder.discardChanges();
  }

  /** An empty mirror for more fields of an object that another mirror has under this id. */
  static over(id: number, shape: StructShape, nextId: NextId): Mirror {
    const first = [id];
    const mirror = new Mirror(shape, {}, () => first.pop() ?? nextId());
    expectSparseIds(mirror.#encoder);
    return mirror;
  }

  /** Whether none of the root's fields is set. */
  get isEmpty(): boolean {
    return this.#shape.fields.every(({ name }) => (this.state as unknown as Node)[name] === undefined);
  }

  /** Applies one command's changes. */
  apply(changes: readonly Change[]): void {
    const nextId = this.#nextId;
    const removes = removesAny(changes);
    if (removes) this.#encode();
    for (const { path, shape, value, previous } of changes) {
      const parent = this.nodeAt(path, path.length - 1) as Node;
      const key = path[path.length - 1]!;
      if (typeof key === "number") {
        const array = parent as unknown as ArraySchema;
        if (value === undefined) array.pop();
        else if (previous === undefined) array.push(toItem(shape, value, nextId));
        else array[key] = toItem(shape, value, nextId);
      } else if (parent instanceof MapSchema) {
        if (value === undefined) parent.delete(key);
        else parent.set(key, toItem(shape, value, nextId));
      } else if (typeof previous === "object" && isAmbiguousField(parent, key)) {
        // Alone in a delta, its replacement follows no other field.
        this.#encode();
        parent[key] = toSchema(shape, value, nextId);
        this.#encode();
      } else {
        parent[key] = toSchema(shape, value, nextId);
      }
    }
    if (removes) this.#encode();
  }

  /** The object or collection that the first `length` steps of the path lead to. */
  nodeAt(path: Path, length: number): object {
    let node = this.state as unknown as Node;
    for (let depth = 0; depth < length; depth++) {
      const step = path[depth]!;
      if (node instanceof MapSchema) node = unbox(node.get(step as string)) as Node;
      else node = (typeof step === "number" ? unbox(node[step]) : node[step]) as Node;
    }
    return node;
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
