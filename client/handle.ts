import type { Calls, Command } from "../shared/define/command.ts";
import type { Entity } from "../shared/define/entity.ts";
import type { MetaroomError } from "../shared/errors.ts";
import type { FieldChange } from "../shared/state/change.ts";
import type { Immutable } from "../shared/state/shape.ts";
import { issue, type CommandContext } from "./sync/commands.ts";
import { queryCopy, type QueryContext } from "./sync/queries.ts";
import type { Subscription, SubscriptionEvents } from "./sync/subscription.ts";
import type { Subscriptions } from "./sync/subscriptions.ts";

/** `"gold"`, `"stats.wins"`, `"board.3"`, `"items.sword"`. */
export type FieldPath<T> =
  T extends ReadonlyMap<string, infer Item>
    ? string | `${string}.${FieldPath<Item>}`
    : T extends readonly (infer Item)[]
      ? `${number}` | `${number}.${FieldPath<Item>}`
      : T extends object
        ? { [K in keyof T & string]-?: K | `${K}.${FieldPath<NonNullable<T[K]>>}` }[keyof T & string]
        : never;

/** The type one step below `T`. A map or an array may have nothing there. */
type Child<T, Step> =
  T extends ReadonlyMap<string, infer Item>
    ? Item | undefined
    : T extends readonly (infer Item)[]
      ? Item | undefined
      : Step extends keyof T
        ? T[Step]
        : undefined;

/** The type of the value at the path `P` within `T`. */
export type FieldValue<T, P> = P extends `${infer Step}.${infer Rest}`
  ? FieldValue<Child<T, Step>, Rest>
  : P extends readonly [infer Step, ...infer Rest]
    ? FieldValue<Child<T, Step>, Rest>
    : P extends string
      ? Child<T, P>
      : T;

/** Whether each step of a path exists. A step that is only known to be some text or number is taken on trust. */
type Exists<T, P> = P extends `${infer Step}.${infer Rest}`
  ? HasStep<T, Step, Rest>
  : P extends readonly [infer Step, ...infer Rest]
    ? HasStep<T, Step, Rest>
    : P extends string
      ? HasStep<T, P, []>
      : true;

/** Whether `T` has something at `Step`, with the path `Rest` below it. */
type HasStep<T, Step, Rest> = unknown extends T
  ? true
  : T extends ReadonlyMap<string, infer Item> | readonly (infer Item)[]
    ? Exists<Item, Rest>
    : T extends object
      ? Step extends keyof T
        ? Exists<T[Step], Rest>
        : string extends Step
          ? true
          : false
      : false;

/** Whether the state has a field at the path `P`, as a key to look up. */
type Verdict<State, P> = P extends unknown ? (true extends Exists<State, P> ? "known" : "unknown") : never;

/** A field's name or path, as text or as a list. */
export type Field<State> = FieldPath<State> | readonly [keyof State, ...(string | number)[]];

/**
 * `P` itself if the state has that field. `FieldPath` cannot tell below a map, where any text may be a key.
 * It is a look-up, since TypeScript decides that for a generic `P` too, by its constraint. The text is for the error.
 */
export type KnownField<State, P> =
  (P & { known: unknown; unknown: never }[Verdict<State, P>]) | `a field that the state has${string}`;

/** Calls back once for each change of a field, with copies. A list names keys that hold a dot. */
export type Watch<State> = <const P extends Field<State>>(
  field: KnownField<State, P>,
  listener: (value: FieldValue<State, P>, previous: FieldValue<State, P>) => void,
) => () => void;

/** A subscribed entity. Each `on…` and `watch…` returns the function that ends it. */
export interface Handle<E extends Entity = Entity> {
  /** Which entity of its type this is. For a profile, that is the player's id. */
  readonly key: E["types"]["key"];
  /** The confirmed state with this client's predictions on top. One object, changed in place. */
  readonly state: Immutable<E["types"]["state"]>;
  /** What `local` commands change. */
  readonly local: Immutable<E["types"]["local"]>;
  /** Each resolves with the server's result once that is stored, or rejects with a `MetaroomError`. */
  readonly commands: Calls<E["commands"], "later", { serverOnly: true }>;
  /** Each answers at once, from `state`. */
  readonly queries: Calls<E["queries"], "now">;
  /** Calls back with copies of a field's new and old value after each change: `watch("stats.wins", show)`. */
  readonly watch: Watch<E["types"]["state"]>;
  /** Like `watch`, for a field of `local`. */
  readonly watchLocal: Watch<E["types"]["local"]>;
  /** Calls back once for each command or update that changed `state`, with the old and new values. */
  onChange(
    listener: (state: Immutable<E["types"]["state"]>, changes: readonly FieldChange[]) => void,
  ): () => void;
  /** Calls back with the payload of each such event that a handler emits. Missed events are not sent later. */
  on<Name extends keyof E["types"]["events"] & string>(
    event: Name,
    listener: (payload: E["types"]["events"][Name]) => void,
  ): () => void;
  /** Those of the players whom the entity's `presence` names who are online. Each change gives a new set. */
  readonly online: ReadonlySet<string>;
  /** Calls back with the new `online` after each change. */
  onPresence(listener: (online: ReadonlySet<string>) => void): () => void;
  /**
   * Why the subscription has ended, once it has: `CLOSED` if the player closed or left it, `FORBIDDEN` if they were
   * shut out. `state` then stays as it was.
   */
  readonly endReason: MetaroomError | undefined;
  /** Calls back when the subscription ends. */
  onEnd(listener: (reason: MetaroomError) => void): () => void;
  /**
   * Ends this handle's listeners. The last handle of an entity also unsubscribes, after a moment for the
   * commands that are on their way; that of the player's own profile closes the session.
   */
  close(): Promise<void>;
}

interface HandleContext {
  readonly subscriptions: Subscriptions;
  readonly commands: CommandContext;
  readonly queries: QueryContext;
}

/** Makes a method for each command or query. */
export function bindAll<T extends Command>(
  commands: Record<string, T>,
  call: (command: T, args: unknown) => unknown,
): object {
  return Object.fromEntries(
    Object.values(commands).map((command) => [command.name, (args: unknown) => call(command, args)]),
  );
}

/** Makes a handle for an acquired subscription. Closing the handle releases that, and ends the handle's listeners. */
export function handleOf<E extends Entity>(
  { subscriptions, commands, queries }: HandleContext,
  subscription: Subscription,
): Handle<E> {
  const { copy } = subscription;
  const { entity, observable, sideObservable, events } = copy;
  const stops = new Set<() => void>();
  let closing: Promise<void> | undefined;
  const untilClosed =
    <Args extends unknown[]>(listen: (...args: Args) => () => void) =>
    (...args: Args): (() => void) => {
      const stop = listen(...args);
      stops.add(stop);
      return () => void (stops.delete(stop) && stop());
    };
  const listenTo = (name: keyof SubscriptionEvents): unknown =>
    untilClosed((listener: (value: unknown) => void) =>
      subscription.events.on(name, (value) => listener(value)),
    );
  const release = async (): Promise<void> => {
    const closed = subscriptions.release(subscription);
    if (closed) await closed;
    for (const stop of stops) stop();
  };
  return {
    key: copy.key,
    state: copy.replica.state,
    local: copy.side?.state,
    commands: bindAll(entity.commands, (command, args) => issue(commands, subscription, command, args)),
    queries: bindAll(entity.queries, (query, args) => queryCopy(queries, copy, query, args)),
    watch: untilClosed(observable.watch.bind(observable)),
    watchLocal: sideObservable && untilClosed(sideObservable.watch.bind(sideObservable)),
    onChange: untilClosed(observable.onChange.bind(observable)),
    // The listener is wrapped, since another handle may add the same function and `events` keeps a set.
    on: untilClosed((name: string, listener: (payload: unknown) => void) =>
      events.on(name, (payload) => listener(payload)),
    ),
    get online() {
      return subscription.online;
    },
    onPresence: listenTo("presence"),
    get endReason() {
      return subscription.connection.left ?? subscription.endReason;
    },
    onEnd: listenTo("end"),
    close: () => (closing ??= release()),
  } as unknown as Handle<E>;
}
