import type { Value } from "./tree.ts";

/** A `Map` that iterates in key order whatever its history, so that both sides walk it alike. */
export class SortedMap<V = Value> extends Map<string, V> {
  constructor(entries: Iterable<readonly [string, V]> = []) {
    super();
    for (const [key, value] of entries) super.set(key, value);
  }

  /** For work in which the order does not matter. */
  unsorted(): MapIterator<[string, V]> {
    return super.entries();
  }

  protected listKeys(): string[] {
    return [...super.keys()];
  }

  override *keys(): MapIterator<string> {
    for (const key of this.listKeys().sort()) if (this.has(key)) yield key;
  }

  override *values(): MapIterator<V> {
    for (const key of this.keys()) yield this.get(key)!;
  }

  override *entries(): MapIterator<[string, V]> {
    for (const key of this.keys()) yield [key, this.get(key)!];
  }

  override [Symbol.iterator](): MapIterator<[string, V]> {
    return this.entries();
  }

  override forEach(visit: (value: V, key: string, map: Map<string, V>) => void, self?: unknown): void {
    for (const [key, value] of this.entries()) visit.call(self, value, key, this);
  }

  toJSON(): Record<string, V> {
    return Object.fromEntries(this);
  }
}
