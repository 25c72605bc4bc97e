import { append } from "../../../shared/lists.ts";
import { isRecord, type Json } from "../../../shared/value.ts";
import { escapeKey, unescapeKey } from "../support/keys.ts";
import type { OpenPatch } from "./patch.ts";

export interface RowFormat<Row> {
  readonly field: string;
  encode(row: Row): Json;
  decode(stored: never, key: string): Row;
  /** Roughly the characters that it fills. */
  size(row: Row): number;
}

const NO_ROWS: ReadonlyMap<string, never> = new Map<string, never>();

/** One of the engine's own tables in a document. It remembers which rows need writing. */
export class Table<Row> {
  size = 0;
  readonly #format: RowFormat<Row>;
  // Most tables stay empty, and there are several for every player online.
  #rows: Map<string, Row> | undefined;
  #dirty: string[] | undefined;
  #stored: boolean;
  #summary: { readonly value: unknown } | undefined;

  constructor(format: RowFormat<Row>, stored: Json | undefined) {
    this.#format = format;
    this.#stored = isRecord(stored);
    if (!isRecord(stored)) return;
    for (const name of Object.keys(stored)) {
      const key = unescapeKey(name);
      this.set(key, format.decode(stored[name] as never, key));
    }
    this.#dirty = undefined;
  }

  get rows(): ReadonlyMap<string, Row> {
    return this.#rows ?? NO_ROWS;
  }

  /** What `summarize` makes of the rows, kept until one changes. All callers of a table must give the same function. */
  summary<Summary>(summarize: (rows: ReadonlyMap<string, Row>) => Summary): Summary {
    return (this.#summary ??= { value: summarize(this.rows) }).value as Summary;
  }

  /** `undefined` removes the row. */
  set(key: string, row: Row | undefined): void {
    const old = this.rows.get(key);
    if (old === undefined && row === undefined) return;
    this.#summary = undefined;
    if (old !== undefined) this.size -= this.#format.size(old);
    if (row === undefined) {
      this.#rows!.delete(key);
    } else {
      (this.#rows ??= new Map()).set(key, row);
      this.size += this.#format.size(row);
    }
    if (this.#dirty?.at(-1) !== key) this.#dirty = append(this.#dirty, key);
  }

  /** The whole table as a part of a document; nothing if it is neither stored nor needed. */
  whole(): Record<string, Json> {
    if (!this.#stored && this.rows.size === 0) return {};
    const rows = [...this.rows].map(([key, row]) => [escapeKey(key), this.#format.encode(row)]);
    return { [this.#format.field]: Object.fromEntries(rows) as Json };
  }

  drainInto(patch: OpenPatch): void {
    if (!this.#dirty) return;
    const { field, encode } = this.#format;
    if (this.#stored) {
      for (const key of this.#dirty.length > 1 ? new Set(this.#dirty) : this.#dirty) {
        const row = this.rows.get(key);
        if (row === undefined) patch.unset.push([field, escapeKey(key)]);
        else patch.set.push([[field, escapeKey(key)], encode(row)]);
      }
    } else if (this.rows.size > 0) {
      patch.set.push([[field], this.whole()[field]!]);
      this.#stored = true;
    }
    this.#dirty = undefined;
  }
}
