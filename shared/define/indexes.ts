/** Indexes as a game declares and reads them. `server/runtime/indexes/` keeps them. */
import type { Immutable } from "../state/shape.ts";
import { pack, type Json } from "../value.ts";
import type { Spec } from "./context.ts";

/** Text, a finite number, or a tuple of them. Numbers sort before text, and text sorts by code point. */
export type IndexValue = string | number | readonly (string | number)[];

/** All that an index's functions get. They run again only when a field of `state` that they read has changed. */
export interface IndexContext<X extends Spec = Spec> {
  /** The entity's state after the command. Hidden fields need `reveals` if players may read the index. */
  readonly state: Immutable<X["state"]>;
  /** Which entity is being listed. For a profile, that is the player's id. */
  readonly key: X["key"];
}

/** Which list of an index is meant. Each is needed if the index declares it. */
export interface IndexScope {
  /** A value that the index's `group` returns, such as a region. */
  readonly group?: IndexValue | undefined;
  /** A value that the index's `season` returns, such as a week's number. */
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

/** An entity's indexes by name. */
export type Indexes<X extends Spec = Spec> = Record<string, Index<X>>;

/** One entity in an index. `rank` counts from 1. */
export interface IndexRow<Key = string | number, Value = IndexValue, Row = unknown> {
  /** The listed entity's key. For a profile, that is the player's id. */
  readonly key: Key;
  /** What the index's `by` returned for the entity. */
  readonly value: Value;
  /** The place in the whole list, from 1, whatever range was asked for. */
  readonly rank: number;
  /** What the index's `row` returned for the entity, if the index has that function. */
  readonly row: Row;
}

/** Which rows `list` gives. The leading parts of a tuple stand for every value that starts with them. */
export interface IndexRange {
  /** Only the rows with this value. */
  readonly value?: IndexValue | undefined;
  /** Text that the value starts with. In a tuple, the last part that is given is the start of a text. */
  readonly prefix?: IndexValue | undefined;
  /** The first value, which is included. In a `"desc"` index it is the higher one. */
  readonly from?: IndexValue | undefined;
  /** The last value, which is included. In a `"desc"` index it is the lower one. */
  readonly to?: IndexValue | undefined;
}

/** Which rows an index reader's `list` gives. */
export interface ListOptions extends IndexRange {
  /** The most rows to give: 20 unless given, and 1,000 at most. */
  readonly limit?: number | undefined;
  /** The `next` of the page before. */
  readonly after?: string | undefined;
  /** Starts from the end. */
  readonly reverse?: boolean | undefined;
}

/** What an index reader's `list` gives. */
export interface IndexPage<Row = IndexRow> {
  /** In the index's order, or the opposite one with `reverse`. */
  readonly rows: Row[];
  /** Present if more rows follow. Pass it as `after` to get them. */
  readonly next?: string;
}

/** What these types need of an entity. */
export interface Indexed {
  /** The name of the entity type. */
  readonly name: string;
  /** The declared indexes by name. */
  readonly indexes: Indexes;
  /** For type inference only; there is no value. */
  readonly types: Spec;
}

/** The name of one of this entity's indexes. */
export type IndexName<E extends Indexed> = keyof E["indexes"] & string;

/** The type of a row of this entity's index. */
export type RowOf<E extends Indexed, Name extends IndexName<E>> = IndexRow<
  E["types"]["key"],
  NonNullable<ReturnType<E["indexes"][Name]["by"]>>,
  E["indexes"][Name] extends { row(context: never): infer Row } ? Row : undefined
>;

/** A result at once in a handler, and a promise of it elsewhere. */
type Given<T, When> = When extends "now" ? T : Promise<T>;

/** One list of an index. It shows what is stored, and predicts nothing. In a handler its results are no promises. */
export interface IndexReader<Row extends IndexRow = IndexRow, When = "later"> {
  /** One page of rows, from the start of the index or of a range of values. */
  list(options?: ListOptions): Given<IndexPage<Row>, When>;
  /** The rank of the entity with this key, from 1, or `undefined` if it is not listed. */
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
