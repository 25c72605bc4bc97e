/** The calls with `once` that an entity has answered, by key. A row stays until its time is over, however many come. */
import type { ErrorData } from "../../../shared/errors.ts";
import { mix } from "../../../shared/state/hash.ts";
import type { Json } from "../../../shared/value.ts";
import { serverLimits } from "../support/limits.ts";
import { escapeKey } from "../support/keys.ts";
import { Table, type RowFormat } from "./table.ts";

/** A rejection is an answer, not a failure of the call. */
export type Response = { readonly result?: Json | undefined } | { readonly error: ErrorData };

/** `before` is missing if the value was added, and `after` if it was removed. */
export interface ValueChange {
  readonly path: readonly (string | number)[];
  readonly before?: Json | undefined;
  readonly after?: Json | undefined;
}

/** What an operator can read of a call after it has left the history. A row without them was kept for `USUAL_KEEP_MS`. */
export interface CallDetails {
  readonly at: number;
  readonly args?: Json | undefined;
  readonly changes?: readonly ValueChange[] | undefined;
}

export type OnceRow = readonly [
  until: number,
  command: string,
  argsHash: number,
  response: Response,
  details?: CallDetails,
];

export const USUAL_KEEP_MS = serverLimits.once.days * 86_400_000;

/** A row is stored as JSON text, since a result may have keys that a store cannot hold. */
interface Kept {
  readonly until: number;
  readonly text: string;
  readonly bytes: number;
}

/** Looking for rows whose time is over costs a pass over all, so it is done this seldom while there is room. */
const SWEEP_MS = 60_000;
/** What a store adds to each row. */
const ROW_BYTES = 8;

const encoder = new TextEncoder();

export const utf8Length = (text: string): number => encoder.encode(text).length;

const DIGEST = "erased#";

/** What stands for a key once its player has been erased. */
export function digestOf(key: string): string {
  return key.startsWith(DIGEST)
    ? key
    : DIGEST + [1, 2].map((salt) => (mix(salt, key) >>> 0).toString(36)).join("-");
}

function keep(text: string, key: string): Kept {
  const [until] = JSON.parse(text) as OnceRow;
  if (!Number.isFinite(until)) throw new Error('a row of "once" has no time');
  return { until, text, bytes: ROW_BYTES + utf8Length(escapeKey(key) + text) };
}

const FORMAT: RowFormat<Kept> = {
  field: "once",
  encode: ({ text }) => text,
  decode: keep,
  size: ({ bytes }) => bytes,
};

export class OnceTable {
  readonly table: Table<Kept>;
  /** No row ends before this. */
  #earliest = 0;
  #sweptAt = 0;

  constructor(stored: Json | undefined, now: number) {
    this.table = new Table(FORMAT, stored);
    this.#sweep(now);
  }

  get(key: string, now: number): OnceRow | undefined {
    const row = this.table.rows.get(key) ?? this.table.rows.get(digestOf(key));
    return row && row.until > now ? (JSON.parse(row.text) as OnceRow) : undefined;
  }

  /** Drops rows whose time is over, and says whether another may be added. That one may go over the limit. */
  makeRoom(now: number): boolean {
    const isFull = (): boolean => this.table.size >= serverLimits.once.bytes;
    if (now >= this.#earliest && (isFull() || now >= this.#sweptAt + SWEEP_MS)) this.#sweep(now);
    return !isFull();
  }

  add(key: string, row: OnceRow): void {
    this.table.set(key, keep(JSON.stringify(row), key));
    this.#earliest = Math.min(this.#earliest, row[0]);
  }

  #sweep(now: number): void {
    this.#sweptAt = now;
    this.#earliest = Infinity;
    for (const [key, { until }] of this.table.rows) {
      if (until <= now) this.table.set(key, undefined);
      else this.#earliest = Math.min(this.#earliest, until);
    }
  }
}
