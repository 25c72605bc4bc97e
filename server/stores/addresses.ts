import type { Address } from "../../shared/define/refs.ts";

/** What a game or an entity type may be called. Both become names of folders and collections. */
export const NAME = /^[a-zA-Z][a-zA-Z0-9_-]*$/;

/** The type of a stored entity: a game's, or that of the engine's dead letters. */
export const STORED_TYPE = /^(_letter|[a-zA-Z][a-zA-Z0-9_-]*)$/;

/** Every store's order: integers first, then text by code point, which is also the order of its UTF-8. */
export function compareKeys(a: string | number, b: string | number): number {
  if (typeof a === "number") return typeof b === "number" ? a - b : -1;
  if (typeof b === "number") return 1;
  let index = 0;
  while (index < a.length && a[index] === b[index]) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

/** The addresses of the `limit` longest overdue, or with `reverse` of those that fell due last. */
export function firstDue(due: (Address & { wakeAt: number })[], limit: number, reverse?: boolean): Address[] {
  due.sort((a, b) => (reverse ? b.wakeAt - a.wakeAt : a.wakeAt - b.wakeAt));
  return due.slice(0, limit).map(({ type, key }) => ({ type, key }));
}

/** A map by address that builds no string per look-up. */
export class AddressMap<Value> {
  readonly #types = new Map<string, Map<string | number, Value>>();

  get({ type, key }: Address): Value | undefined {
    return this.#types.get(type)?.get(key);
  }

  set({ type, key }: Address, value: Value): void {
    const values = this.#types.get(type);
    if (values) values.set(key, value);
    else this.#types.set(type, new Map([[key, value]]));
  }

  delete({ type, key }: Address): void {
    this.#types.get(type)?.delete(key);
  }

  keysOf(type: string): (string | number)[] {
    return [...(this.#types.get(type)?.keys() ?? [])];
  }

  *[Symbol.iterator](): Generator<[Address, Value]> {
    for (const [type, values] of this.#types) for (const [key, value] of values) yield [{ type, key }, value];
  }
}
