import type { Calls, Command } from "../shared/define/command.ts";
import type { Entity } from "../shared/define/entity.ts";
import { MetaroomError } from "../shared/errors.ts";
import type { FieldChange } from "../shared/state/change.ts";
import type { Immutable } from "../shared/state/shape.ts";
import type { Channel } from "./sync/subscription.ts";
import { answerLocally, issue } from "./sync/commands.ts";
import type { Core } from "./core.ts";

/** `"gold"`, `"stats.wins"`, `"board.3"`, `"items.sword"`. */
export type FieldPath<T> =
  T extends ReadonlyMap<string, infer Item>
    ? string | `${string}.${FieldPath<Item>}`
    : T extends readonly (infer Item)[]
      ? `${number}` | `${number}.${FieldPath<Item>}`
      : T extends object
        ? { [K in keyof T & string]-?: K | `${K}.${FieldPath<NonNullable<T[K]>>}` }[keyof T & string]
        : never;

type Child<T, Step> =
  T extends ReadonlyMap<string, infer Item>
    ? Item | undefined
    : T extends readonly (infer Item)[]
      ? Item | undefined
      : Step extends keyof T
        ? T[Step]
        : undefined;

export type FieldValue<T, P> = P extends `${infer Step}.${infer Rest}`
  ? FieldValue<Child<T, Step>, Rest>
  : P extends readonly [infer Step, ...infer Rest]
    ? FieldValue<Child<T, Step>, Rest>
    : P extends string
      ? Child<T, P>
      : T;

/** Calls back once for each change of a field, with copies. A list names keys that hold a dot. */
export type Watch<State> = <
  const P extends FieldPath<State> | readonly [keyof State, ...(string | number)[]],
>(
  field: P,
  listener: (value: FieldValue<State, P>, previous: FieldValue<State, P>) => void,
) => () => void;

/** A subscribed entity. Each `on…` and `watch…` returns the function that ends it. */
export interface Handle<E extends Entity = Entity> {
  readonly key: E["types"]["key"];
  /** The confirmed state with this client's predictions on top. One object, changed in place. */
  readonly state: Immutable<E["types"]["state"]>;
  /** What `local` commands change. */
  readonly local: Immutable<E["types"]["local"]>;
  /** Each resolves with the server's result once that is stored, or rejects with a `MetaroomError`. */
  readonly commands: Calls<E["commands"], "later", { serverOnly: true }>;
  /** Each answers at once, from `state`. */
  readonly queries: Calls<E["queries"], "now">;
  readonly watch: Watch<E["types"]["state"]>;
  readonly watchLocal: Watch<E["types"]["local"]>;
  /** Calls back once for each command or update that changed `state`, with the old and new values. */
  onChange(
    listener: (state: Immutable<E["types"]["state"]>, changes: readonly FieldChange[]) => void,
  ): () => void;
  on<Name extends keyof E["types"]["events"] & string>(
    event: Name,
    listener: (payload: E["types"]["events"][Name]) => void,
  ): () => void;
  /**
   * Ends this handle's listeners. The last handle of an entity also unsubscribes, after a moment for the
   * commands that are on their way; that of the player's own profile closes the session.
   */
  close(): Promise<void>;
}

const DRAIN_MS = 5000;

export function bindAll<T extends Command>(
  commands: Record<string, T>,
  call: (command: T, args: unknown) => unknown,
): object {
  return Object.fromEntries(
    Object.values(commands).map((command) => [command.name, (args: unknown) => call(command, args)]),
  );
}

/** Waits while answers can still come. */
function drain(core: Core, channel: Channel): Promise<void> | undefined {
  const channels = (): Channel[] => (channel.isOwnProfile ? [...core.channels.values()] : [channel]);
  const isDone = (): boolean =>
    channels().every(({ outbox, connection }) => outbox.queue.length === 0 || !connection.online);
  if (isDone()) return undefined;
  return new Promise((resolve) => {
    const finish = (): void => (stops.forEach((stop) => stop()), resolve());
    const check = (): unknown => isDone() && finish();
    const stops = [
      core.events.on("pending", check),
      core.events.on("status", check),
      core.clock.after(DRAIN_MS, finish),
    ];
  });
}

export function close(core: Core, channel: Channel): Promise<void> {
  const message = "The subscription was closed. A command that had been sent may still have run.";
  const end = (): Promise<void> => core.end(channel, new MetaroomError("CLOSED", message));
  return (channel.closing ??= Promise.resolve(drain(core, channel)).then(end));
}

/** Each handle holds the channel open, and its listeners end with it. */
export function handleOf<E extends Entity>(core: Core, channel: Channel): Handle<E> {
  const { entity, observable, local, events } = channel;
  const stops = new Set<() => void>();
  let closing: Promise<void> | undefined;
  const own =
    <Args extends unknown[]>(listen: (...args: Args) => () => void) =>
    (...args: Args): (() => void) => {
      const stop = listen(...args);
      stops.add(stop);
      return () => void (stops.delete(stop) && stop());
    };
  const release = async (): Promise<void> => {
    if (--channel.holders === 0) await close(core, channel);
    for (const stop of stops) stop();
  };
  return {
    key: channel.key,
    state: channel.replica.state,
    local: channel.side?.state,
    commands: bindAll(entity.commands, (command, args) => issue(core, channel, command, args)),
    queries: bindAll(entity.queries, (query, args) => answerLocally(core, channel, query, args)),
    watch: own(observable.watch.bind(observable)),
    watchLocal: local && own(local.watch.bind(local)),
    onChange: own(observable.onChange.bind(observable)),
    // A function of its own, since another handle may have the same listener.
    on: own((name: string, listener: (payload: unknown) => void) =>
      events.on(name, (payload) => listener(payload)),
    ),
    close: () => (closing ??= release()),
  } as unknown as Handle<E>;
}
