/** Hooks for what a session or a handle already holds, and keeps up to date. */
import { useCallback, useEffect, useMemo, useRef, useState, useSyncExternalStore } from "react";
import type { Entity } from "../../shared/define/entity.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import type { Immutable } from "../../shared/state/shape.ts";
import { clone, equal, valueAt, type Path, type Value } from "../../shared/state/tree.ts";
import type { Field, FieldValue, Handle, KnownField } from "../handle.ts";
import type { Session } from "../session.ts";
import type { Status } from "../sync/notifier.ts";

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

const NO_STORE: ReturnType<typeof fieldStore> = [() => () => {}, () => undefined];

function useWatched(state: unknown, watch: unknown, field: unknown): unknown {
  const [subscribe, read] = useMemo(
    () => (watch ? fieldStore(state as Value, watch as Watcher, field as string | Path) : NO_STORE),
    // A list that is written in place is another object at each render.
    [state, watch, JSON.stringify(field)],
  );
  return useSyncExternalStore(subscribe, read, read);
}

/** An entity's whole state. Each change copies all of it, so name a field of a large one instead. */
export function useField<E extends Entity>(handle: Handle<E>): Immutable<E["types"]["state"]>;
/** One field of an entity's state, named as for `watch`. The value keeps its identity until the field changes. */
export function useField<E extends Entity, const P extends Field<E["types"]["state"]>>(
  handle: Handle<E>,
  field: KnownField<E["types"]["state"], P>,
): Immutable<FieldValue<E["types"]["state"], P>>;
/** Without a handle, as while `useEntity` is loading, it gives `undefined`. */
export function useField<E extends Entity>(
  handle: Handle<E> | undefined,
): Immutable<E["types"]["state"]> | undefined;
/** Without a handle, as while `useEntity` is loading, it gives `undefined`. */
export function useField<E extends Entity, const P extends Field<E["types"]["state"]>>(
  handle: Handle<E> | undefined,
  field: KnownField<E["types"]["state"], P>,
): Immutable<FieldValue<E["types"]["state"], P>> | undefined;
export function useField(handle: Handle | undefined, field: unknown = []): unknown {
  return useWatched(handle?.state, handle?.watch, field);
}

/** One field of the state that `local` commands change. */
export function useLocalField<E extends Entity, const P extends Field<E["types"]["local"]>>(
  handle: Handle<E>,
  field: KnownField<E["types"]["local"], P>,
): Immutable<FieldValue<E["types"]["local"], P>> {
  return useWatched(handle.local, handle.watchLocal, field) as never;
}

const NO_ONE: ReadonlySet<string> = /* @__PURE__ */ new Set();

/** The handle's `online`: who is online, of the players whom the entity's `presence` names. Without a handle, nobody. */
export function useOnline(handle: Pick<Handle, "online" | "onPresence"> | undefined): ReadonlySet<string> {
  const subscribe = useCallback((notify: () => void) => handle?.onPresence(notify) ?? (() => {}), [handle]);
  const read = (): ReadonlySet<string> => handle?.online ?? NO_ONE;
  return useSyncExternalStore(subscribe, read, read);
}

/** As much of a session as is needed to follow its status and pending commands. */
type Watched = Pick<Session, "status" | "pending" | "on">;

function useSessionValue<
  S extends Pick<Session, "on">,
  Name extends keyof S & ("status" | "pending" | "config"),
>(session: S, name: Name): S[Name] {
  const subscribe = useCallback((notify: () => void) => session.on(name, notify), [session, name]);
  const read = (): S[Name] => session[name];
  return useSyncExternalStore(subscribe, read, read);
}

/** The session's `status`. The component renders again when it goes offline, comes back or ends. */
export function useStatus(session: Watched): Status {
  return useSessionValue(session, "status");
}

/** The number of commands that wait for their answers. */
export function usePending(session: Watched): number {
  return useSessionValue(session, "pending");
}

/** The game's config, which changes when an operator publishes another. */
export function useConfig<Config>(session: Pick<Session, "on"> & { readonly config: Config }): Config {
  return useSessionValue(session, "config");
}

/** The server's time in epoch milliseconds, for a countdown. It is read anew every `everyMs`, from 10 to a day. */
export function useNow(session: Pick<Session, "now">, everyMs = 1000): number {
  if (!(everyMs >= 10 && everyMs <= 86_400_000))
    throw new MetaroomError("INVALID_ARGS", `useNow() takes from 10 ms to a day, not ${quote(everyMs)}.`);
  const [now, setNow] = useState(session.now);
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout>;
    const tick = (): void => {
      const { now } = session;
      setNow(now);
      // Every countdown on a page then moves at the same moment.
      timer = setTimeout(tick, everyMs - (now % everyMs));
    };
    tick();
    return () => clearTimeout(timer);
  }, [session, everyMs]);
  return now;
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
