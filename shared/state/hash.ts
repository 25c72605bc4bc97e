/**
 * The state hash is the sum, modulo 2^32, of one term per value, each mixed from its path and content.
 * A change subtracts the old terms and adds the new, and no order of writes can affect the sum. It finds
 * accidents; nothing trusts it against forgery, since only the server's run counts.
 */
import { audienceOf, NOBODY, type Audience } from "./hidden.ts";
import type { Shape } from "./shape.ts";
import type { SortedMap } from "./sorted-map.ts";
import type { Primitive, Struct, Value } from "./tree.ts";

const float = new DataView(new ArrayBuffer(8));

function mixInt(seed: number, value: number): number {
  let hash = Math.imul(seed ^ (seed >>> 15), 0x2c1b3c6d) + Math.imul(value, 0x9e3779b1) + 0x7f4a7c15;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** Folds a value into a hash. */
export function mix(seed: number, value: Primitive): number {
  if (typeof value === "string") {
    let hash = seed;
    for (let index = 0; index < value.length; index++) {
      hash = Math.imul(hash ^ value.charCodeAt(index), 0x01000193);
      hash ^= hash >>> 15;
    }
    return mixInt(hash, value.length);
  }
  const number = Number(value);
  if ((number | 0) === number) return mixInt(seed, number);
  float.setFloat64(0, number);
  return mixInt(mixInt(seed, float.getInt32(0)), float.getInt32(4));
}

/** The running hash for each audience of one state. */
export class Tally {
  #everyone = 0;
  #personal: Map<string, number> | undefined;

  /** The hash of all that `viewer` sees. */
  hash(viewer: string): number {
    return (this.#everyone + (this.#personal?.get(viewer) ?? 0)) | 0;
  }

  /** Counts a value in (`sign` 1) or out (-1). `parent` is the hash of the path that leads to `key`. */
  count(
    shape: Shape,
    value: Value,
    parent: number,
    key: string | number,
    audience: Audience,
    sign: number,
  ): void {
    if (value === undefined) return;
    const at = mix(parent, key);
    this.#add(sign * (typeof value === "object" ? at : mix(at, value)), audience);
    if (shape.kind === "struct") {
      const struct = value as Struct;
      for (const field of shape.fields) {
        this.count(
          field.shape,
          struct[field.name],
          at,
          field.name,
          audienceOf(field, struct, audience),
          sign,
        );
      }
    } else if (shape.kind === "array") {
      const items = value as Value[];
      for (let index = 0; index < items.length; index++)
        this.count(shape.of, items[index], at, index, audience, sign);
    } else if (shape.kind === "map") {
      for (const [childKey, item] of (value as SortedMap).unsorted())
        this.count(shape.of, item, at, childKey, audience, sign);
    }
  }

  #add(term: number, audience: Audience): void {
    if (audience === undefined) {
      this.#everyone = (this.#everyone + term) | 0;
    } else if (audience !== NOBODY) {
      const personal = (this.#personal ??= new Map());
      const sum = ((personal.get(audience) ?? 0) + term) | 0;
      if (sum === 0) personal.delete(audience);
      else personal.set(audience, sum);
    }
  }
}
