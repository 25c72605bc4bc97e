import { Decoder, type DataChange, type MapSchema, type Schema } from "@colyseus/schema";
import type { Change } from "../../shared/state/change.ts";
import type { Replica } from "../../shared/state/replica.ts";
import { childShape, type Shape, type StructShape } from "../../shared/state/shape.ts";
import { SortedMap } from "../../shared/state/sorted-map.ts";
import { childOf, type Path, type Value } from "../../shared/state/tree.ts";
import { unbox, wireClass, type WireShape } from "../../shared/state/wire-schema.ts";

type Key = string | number;
type Node = Record<Key, unknown> & { length: number };

/** A field that the server does not declare has its default, which is then walked as if it were a node. */
function nodeChild(shape: Shape, node: unknown, key: Key): unknown {
  if (shape.kind === "struct" && !(key in (node as Node))) return shape.byName.get(key as string)!.initial;
  return unbox(shape.kind === "map" ? (node as MapSchema).get(key as string) : (node as Node)[key]);
}

function keysOf(shape: Shape, node: unknown): Iterable<Key> {
  if (shape.kind === "struct") return shape.byName.keys();
  return shape.kind === "map" ? (node as MapSchema).keys() : Array((node as Node).length).keys();
}

function toValue(shape: Shape, node: unknown): Value {
  if (node === undefined || shape.kind === "primitive") return node as Value;
  const entries = Array.from(
    keysOf(shape, node),
    (key) => [key as string, toValue(childShape(shape, key), nodeChild(shape, node, key))] as const,
  );
  if (shape.kind === "struct") return Object.fromEntries(entries);
  return shape.kind === "map" ? new SortedMap(entries) : entries.map(([, item]) => item);
}

/** The state that the server has confirmed, as its schema deltas build it, and the way from there to a replica. */
export class ConfirmedState {
  readonly #shape: StructShape;
  readonly #decoder: Decoder<Schema>;
  /** The server never moves a node, so each keeps the path at which it arrived. Those in unknown fields have none. */
  readonly #places = new WeakMap<object, { readonly shape: Shape; readonly path: Path }>();

  /** `wire` is the server's shape. It may have more fields than `shape`, or fewer, and in another order. */
  constructor(shape: StructShape, snapshot: Uint8Array, wire: WireShape = shape) {
    this.#shape = shape;
    this.#decoder = new Decoder(wireClass(wire).initializeForDecoder());
    this.#decoder.decode(snapshot);
    this.#decoder.triggerChanges = () => {};
    this.#register(shape, this.#decoder.state, []);
  }

  /** Applies deltas, and gives the paths that they touched. */
  decode(patches: readonly Uint8Array[]): Path[] {
    const touched: Path[] = [];
    for (const patch of patches) {
      const added: [Shape, unknown, Path][] = [];
      for (const { ref, field, dynamicIndex, value } of this.#decoder.decode(patch) as DataChange[]) {
        const parent = this.#places.get(ref);
        const key = (field ?? dynamicIndex)!;
        // What happens within a new node is covered by the change that added it.
        if (!parent || (parent.shape.kind === "struct" && !parent.shape.byName.has(field!))) continue;
        const path = [...parent.path, key];
        touched.push(path);
        if (typeof value === "object") added.push([childShape(parent.shape, key), unbox(value), path]);
      }
      for (const each of added) this.#register(...each);
    }
    return touched;
  }

  /** Makes the replica equal the confirmed state at these paths, and gives the changes that it took. */
  pull(replica: Replica, paths: readonly Path[]): Change[] {
    const changes: Change[] = [];
    const write = (path: Path, shape: Shape, previous: Value, node: unknown): void => {
      const change = { path, shape, previous, value: toValue(shape, node), audience: undefined };
      replica.apply([change]);
      changes.push(change);
    };
    /** Follows `target`, and compares everything from its end on. */
    const visit = (shape: Shape, value: Value, node: unknown, path: Path, target: Path): void => {
      if (shape.kind === "primitive" || typeof value !== "object" || node === undefined) {
        if (!Object.is(value, node)) write(path, shape, value, node);
        return;
      }
      if (shape.kind === "array") {
        const [items, { length }] = [value as Value[], node as Node];
        while (items.length > length) write([...path, items.length - 1], shape.of, items.at(-1), undefined);
        while (items.length < length)
          write([...path, items.length], shape.of, undefined, nodeChild(shape, node, items.length));
      }
      const next = target[path.length];
      const keys =
        next !== undefined
          ? [next]
          : new Set([...keysOf(shape, node), ...(value instanceof Map ? value.keys() : [])]);
      for (const key of keys)
        visit(
          childShape(shape, key),
          childOf(value, key),
          nodeChild(shape, node, key),
          [...path, key],
          target,
        );
    };
    for (const target of paths) visit(this.#shape, replica.state, this.#decoder.state, [], target);
    return changes;
  }

  #register(shape: Shape, node: unknown, path: Path): void {
    if (node === undefined || shape.kind === "primitive") return;
    this.#places.set(node as object, { shape, path });
    if (shape.kind !== "struct" && shape.of.kind === "primitive") return;
    for (const key of keysOf(shape, node))
      this.#register(childShape(shape, key), nodeChild(shape, node, key), [...path, key]);
  }
}
