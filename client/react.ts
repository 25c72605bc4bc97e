/** `metaroom/react`: hooks that render a component again only when what it reads has changed. */
import { useCallback, useEffect, useMemo, useReducer, useRef, useState, useSyncExternalStore } from "react";
import type { Entity } from "../shared/define/entity.ts";
import type {
  Indexed,
  IndexName,
  IndexPage,
  IndexScope,
  ListOptions,
  RowOf,
} from "../shared/define/indexes.ts";
import type { MetaroomError } from "../shared/errors.ts";
import type { Immutable } from "../shared/state/shape.ts";
import { clone, equal, valueAt, type Path, type Value } from "../shared/state/tree.ts";
import type { FieldPath, FieldValue, Handle } from "./handle.ts";
import type { Session } from "./session.ts";
import type { Status } from "./sync/notifier.ts";

type Field<State> = FieldPath<State> | readonly [keyof State, ...(string | number)[]];
type Watcher = (field: string | Path, listener: (value: Value) => void) => () => void;

/** The state changes in place, and React needs a value that changes its identity instead. */
function fieldStore(
  state: Value,
  watch: Watcher,
  field: string | Path,
): [(notify: () => void) => () => void, () => Value] {
  const path = typeof field === "string" ? field.split(".") : field;
  let copy: Value;
  let isWatched = false;
  const read = (): Value => {
    if (isWatched) return copy;
    const value = valueAt(state, path);
    return equal(value, copy) ? copy : (copy = clone(value));
  };
  const subscribe = (notify: () => void): (() => void) => {
    read();
    const stop = watch(field, (value) => ((copy = value), notify()));
    isWatched = true;
    return () => ((isWatched = false), stop());
  };
  return [subscribe, read];
}

function useWatched(state: unknown, watch: unknown, field: unknown): unknown {
  const [subscribe, read] = useMemo(
    () => fieldStore(state as Value, watch as Watcher, field as string | Path),
    // A list that is written in place is another object at each render.
    [state, watch, JSON.stringify(field)],
  );
  return useSyncExternalStore(subscribe, read, read);
}

/** One field of an entity's state, named as for `watch`. The value keeps its identity until the field changes. */
export function useField<E extends Entity, const P extends Field<E["types"]["state"]>>(
  handle: Handle<E>,
  field: P,
): Immutable<FieldValue<E["types"]["state"], P>> {
  return useWatched(handle.state, handle.watch, field) as never;
}

/** One field of the state that `local` commands change. */
export function useLocalField<E extends Entity, const P extends Field<E["types"]["local"]>>(
  handle: Handle<E>,
  field: P,
): Immutable<FieldValue<E["types"]["local"], P>> {
  return useWatched(handle.local, handle.watchLocal, field) as never;
}

type Watched = Pick<Session, "status" | "pending" | "on">;

function useSessionValue<Name extends "status" | "pending">(session: Watched, name: Name): Watched[Name] {
  const subscribe = useCallback((notify: () => void) => session.on(name, notify), [session, name]);
  const read = (): Watched[Name] => session[name];
  return useSyncExternalStore(subscribe, read, read);
}

export function useStatus(session: Watched): Status {
  return useSessionValue(session, "status");
}

/** The number of commands that wait for their answers. */
export function usePending(session: Watched): number {
  return useSessionValue(session, "pending");
}

/** Calls the latest `listener` for each such event while the component is mounted. It causes no render. */
export function useEvent<E extends Entity, Name extends keyof E["types"]["events"] & string>(
  handle: Handle<E>,
  event: Name,
  listener: (payload: E["types"]["events"][Name]) => void,
): void {
  const latest = useRef(listener);
  useEffect(() => void (latest.current = listener));
  useEffect(() => handle.on(event, (payload) => latest.current(payload)), [handle, event]);
}

const NO_ROWS = { rows: [] };

/** A page of an index as `useIndex` gives it. */
export interface IndexState<Row> extends IndexPage<Row> {
  readonly isLoading: boolean;
  /** Why the latest read failed, if it did. */
  readonly error?: MetaroomError;
  /** Reads the page again. The old rows stay until the new ones arrive. */
  reload(): void;
}

/** Reads a page of an index, and again when its arguments change. An index sends no updates: call `reload` for those. */
export function useIndex<E extends Indexed, Name extends IndexName<E>>(
  session: Pick<Session, "index">,
  entity: E,
  name: Name,
  { group, season, ...options }: ListOptions & IndexScope = {},
): IndexState<RowOf<E, Name>> {
  const [round, reload] = useReducer((count: number) => count + 1, 0);
  const read = useCallback(
    async () => session.index(entity, name, { group, season }).list(options),
    // Options that are written in place are another object at each render.
    [session, entity, name, JSON.stringify([group, season, options])],
  );
  type Answer = Omit<IndexState<RowOf<E, Name>>, "isLoading" | "reload">;
  const [latest, setLatest] = useState<{ read: unknown; round: number; answer: Answer }>();
  const answer = latest?.read === read ? latest.answer : NO_ROWS;
  useEffect(() => {
    let isWanted = true;
    const show = (answer: Answer): unknown => isWanted && setLatest({ read, round, answer });
    read().then(show, (error: MetaroomError) => show({ ...answer, error }));
    return () => void (isWanted = false);
  }, [read, round]);
  return { ...answer, isLoading: latest?.read !== read || latest.round !== round, reload };
}
