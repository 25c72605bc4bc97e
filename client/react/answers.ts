/** Hooks that ask once, and again when their arguments change. */
import { useCallback, useEffect, useMemo, useReducer, useState } from "react";
import type { CallArgs } from "../../shared/define/command.ts";
import type { Entity } from "../../shared/define/entity.ts";
import type {
  Indexed,
  IndexName,
  IndexPage,
  IndexReader,
  IndexRow,
  IndexScope,
  ListOptions,
  RowOf,
} from "../../shared/define/indexes.ts";
import type { Key, Ref } from "../../shared/define/refs.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import type { Session } from "../session.ts";
import { byValue } from "./by-value.ts";
import { useProvided } from "./provider.ts";

/** An answer as `useQuery` gives it. */
export interface QueryState<Data> {
  /** Undefined until the first answer for the present arguments has arrived. */
  readonly data: Data | undefined;
  /** True while a call is under way. */
  readonly isLoading: boolean;
  /** Why the latest call failed, if it did. */
  readonly error: MetaroomError | undefined;
  /** Asks again. The old `data` stays until the new arrives. */
  reload(this: void): void;
}

/** Calls `ask`, and again when it is another function. Only the answer to the latest call counts. */
function useAnswer<Data>(ask: (() => Promise<Data>) | undefined): QueryState<Data> {
  const [round, reload] = useReducer((count: number) => count + 1, 0);
  const call = useMemo(() => ({}), [ask, round]);
  const [latest, setLatest] = useState<{
    ask: unknown;
    call: object;
    data: Data | undefined;
    error?: MetaroomError;
  }>();
  const known = latest?.ask === ask ? latest : undefined;
  const data = known?.data;
  useEffect(() => {
    let isWanted = true;
    ask?.().then(
      (data) => isWanted && setLatest({ ask, call, data }),
      (error: MetaroomError) => isWanted && setLatest({ ask, call, data, error }),
    );
    return () => void (isWanted = false);
  }, [call]);
  return { data, isLoading: !!ask && known?.call !== call, error: known?.error, reload };
}

/**
 * Asks one of an entity's queries, and again when the entity, name or arguments change. Without a `ref` it asks
 * nothing. The answer does not follow the state: call `reload` for a new one.
 */
export function useQuery<E extends Entity, Name extends keyof E["queries"] & string>(
  ref: Ref<E> | undefined,
  name: Name,
  ...[args]: CallArgs<E["queries"][Name]["types"]["input"]>
): QueryState<E["queries"][Name]["types"]["result"]> {
  const session = useProvided("useQuery");
  const ask = useCallback(async () => {
    const queries = session.entity(ref!).queries as Record<string, (args: unknown) => Promise<unknown>>;
    if (Object.hasOwn(queries, name)) return queries[name]!(args);
    throw new MetaroomError("UNKNOWN_COMMAND", `Entity "${ref!.type}" has no query ${quote(name)}.`);
  }, [session, ref?.type, ref?.key, name, byValue(args)]);
  return useAnswer(ref && ask);
}

const NO_ROWS = { rows: [] };

/** A page of an index as `useIndex` gives it. */
export interface IndexState<Row> extends IndexPage<Row> {
  /** True while a read is under way. */
  readonly isLoading: boolean;
  /** Why the latest read failed, if it did. */
  readonly error?: MetaroomError;
  /** Reads the page again. The old rows stay until the new ones arrive. */
  reload(this: void): void;
}

/** One form of the options, which may not be mixed with those of the other forms. */
type Only<Given, Others> = Given & { readonly [Name in keyof Others]?: undefined };
/** Reads the rows of these entities, as `ranks` does. */
type ByKeys = { readonly keys: readonly Key[] };
/** Reads the row of the key `around`, with `count` rows on each side. */
type Around = { readonly around: Key; readonly count?: number | undefined };

/** Which rows `useIndex` reads: a page as `list` gives it, those of some `keys`, or `count` on each side of one key. */
export type IndexOptions = IndexScope &
  (
    | Only<ListOptions, ByKeys & Around>
    | Only<ByKeys, ListOptions & Around>
    | Only<Around, ListOptions & ByKeys>
  );

async function readRows<Row extends IndexRow>(
  reader: IndexReader<Row>,
  { keys, around, count, ...range }: IndexOptions,
): Promise<IndexPage<Row>> {
  const isGiven = (value: unknown): boolean => value !== undefined;
  const kinds = [[keys], [around, count], Object.values(range)].filter((kind) => kind.some(isGiven));
  if (kinds.length > 1)
    throw new MetaroomError(
      "INVALID_ARGS",
      'useIndex() takes only one of these: "keys", "around" with "count", or the options of list().',
    );
  if (isGiven(keys)) return { rows: await reader.ranks(keys!) };
  return isGiven(around ?? count) ? { rows: await reader.around(around!, count) } : reader.list(range);
}

/** Reads rows of an index, and again when its arguments change. An index sends no updates: call `reload` for those. */
export function useIndex<E extends Indexed, Name extends IndexName<E>>(
  session: Pick<Session, "index">,
  entity: E,
  name: Name,
  { group, season, ...options }: IndexOptions = {},
): IndexState<RowOf<E, Name>> {
  const read = useCallback(
    async () => readRows(session.index(entity, name, { group, season }), options),
    [session, entity, name, byValue([group, season, options])],
  );
  const { data = NO_ROWS, isLoading, error, reload } = useAnswer(read);
  return { ...data, ...(error && { error }), isLoading, reload };
}
