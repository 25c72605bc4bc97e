/** Indexes as a game declares and reads them. `server/runtime/indexes/` keeps them. */
import type { Immutable } from "../state/shape.ts";
import { pack, type Json } from "../value.ts";
import type { Spec } from "./context.ts";

/** Text, a finite number, or a tuple of them. Numbers sort before text, and text sorts by code point. */
export type IndexValue = string | number | readonly (string | number)[];

/** All that an index's functions get. They run again only when a field of `state` that they read has changed. */
export interface IndexContext<X extends Spec = Spec> {
  readonly state: Immutable<X["state"]>;
  readonly key: X["key"];
}

/** Which list of an index is meant. Each is needed if the index declares it. */
export interface IndexScope {
  readonly group?: IndexValue | undefined;
  readonly season?: string | number | undefined;
}

/** A sorted list of all entities of a type. */
export interface Index<X extends Spec = Spec> {
  /** What the entity is listed under. With `undefined` it is not listed. */
  by(context: IndexContext<X>): IndexValue | undefined;
  /** `"asc"` unless given. A list has a direction for each part of a tuple. Of equals, the earlier comes first. */
  readonly order?: "asc" | "desc" | readonly ("asc" | "desc")[];
  /** A command that takes another entity's value is rejected with `TAKEN`. With `group`, that holds in each group. */
  readonly unique?: boolean;
  /** Which players may read it. Otherwise only server code does. */
  readonly access?: "open" | ((context: IndexScope & { readonly playerId: string }) => boolean);
  /** All that a reader sees beside key, value and rank. */
  row?(context: IndexContext<X>): unknown;
  /** Splits the index into lists with their own ranks, such as regions. An entity is in one at a time. */
  group?(context: IndexContext<X>): IndexValue | undefined;
  /** Like `group`, but the entity's entries in earlier seasons stay as they were. */
  season?(context: IndexContext<X>): string | number | undefined;
  /** How many seasons each entity keeps, the latest first: 1,000. */
  readonly keepSeasons?: number;
  /** Lets an index that players read use hidden fields, which is otherwise an error. */
  readonly reveals?: boolean;
  /** Raise it when a function changes, so that entities that nobody loads are listed anew: 1. */
  readonly version?: number;
}

export type Indexes<X extends Spec = Spec> = Record<string, Index<X>>;

/** One entity in an index. `rank` counts from 1. */
export interface IndexRow<Key = string | number, Value = IndexValue, Row = unknown> {
  readonly key: Key;
  readonly value: Value;
  readonly rank: number;
  readonly row: Row;
}

/** Which rows `list` gives. The leading parts of a tuple stand for every value that starts with them. */
export interface IndexRange {
  readonly value?: IndexValue | undefined;
  /** Text that the value starts with. In a tuple, the last part that is given is the start of a text. */
  readonly prefix?: IndexValue | undefined;
  /** The first and the last value in the index's own order. Both are included. */
  readonly from?: IndexValue | undefined;
  readonly to?: IndexValue | undefined;
}

export interface ListOptions extends IndexRange {
  /** 20 unless given. */
  readonly limit?: number | undefined;
  /** The `next` of the page before. */
  readonly after?: string | undefined;
  /** Starts from the end. */
  readonly reverse?: boolean | undefined;
}

export interface IndexPage<Row = IndexRow> {
  readonly rows: Row[];
  /** Present if more rows follow. */
  readonly next?: string;
}

/** What these types need of an entity. */
export interface Indexed {
  readonly name: string;
  readonly indexes: Indexes;
  readonly types: Spec;
}

export type IndexName<E extends Indexed> = keyof E["indexes"] & string;

/** The type of a row of this entity's index. */
export type RowOf<E extends Indexed, Name extends IndexName<E>> = IndexRow<
  E["types"]["key"],
  NonNullable<ReturnType<E["indexes"][Name]["by"]>>,
  E["indexes"][Name] extends { row(context: never): infer Row } ? Row : undefined
>;

type Given<T, When> = When extends "now" ? T : Promise<T>;

/** One list of an index. It shows what is stored, and predicts nothing. In a handler its results are no promises. */
export interface IndexReader<Row extends IndexRow = IndexRow, When = "later"> {
  list(options?: ListOptions): Given<IndexPage<Row>, When>;
  /** `undefined` if the entity is not listed. */
  rank(key: Row["key"]): Given<number | undefined, When>;
  /** The entity's row with `count` rows on each side. Near an end, the other side has more. Empty if it is not listed. */
  around(key: Row["key"], count?: number): Given<Row[], When>;
  /** The rows of those of the entities that are listed, best first. */
  ranks(keys: readonly Row["key"][]): Given<Row[], When>;
}

/** Gives the reader of an entity type's index. */
export type OpenIndex<When = "later"> = <E extends Indexed, Name extends IndexName<E>>(
  entity: E,
  name: Name,
  scope?: IndexScope,
) => IndexReader<RowOf<E, Name>, When>;

/** A read travels as a query of this name. */
export const INDEX_QUERY = "@index";

/** `ask` gets each read as the `args` of an `INDEX_QUERY`, and gives its result. */
export function indexOpener<When>(ask: (type: string, args: Json) => unknown): OpenIndex<When> {
  return (entity, index, scope) => {
    const send = (read: string, options?: object): never =>
      ask(entity?.name, pack({ ...scope, ...options, index, read }, "The read of an index")!) as never;
    return {
      list: (options) => send("list", options),
      rank: (key) => send("rank", { key }),
      around: (key, count) => send("around", { key, count }),
      ranks: (keys) => send("ranks", { keys }),
    };
  };
}
