/** What handlers are handed. Types only; `execute/` supplies the values. */
import type { Random } from "../random.ts";
import type { Immutable } from "../state/shape.ts";
import type { OnFailure, Started } from "./actions.ts";
import type { CallArgs, Calls } from "./command.ts";
import type { Entity } from "./entity.ts";
import type { OpenIndex } from "./indexes.ts";
import type { Address, CommandValue, Ref } from "./refs.ts";

/** The types that an entity's definition declares. */
export interface Spec {
  /** What handlers get as `state`. */
  state: unknown;
  /** What `local` commands get as `local`. */
  local: unknown;
  /** What server handlers get as `transient`. */
  transient: unknown;
  /** What tells the entities of this type apart. */
  key: string | number;
  /** What handlers get as `config`. */
  config: unknown;
  /** The services as the backend supplies them. */
  services: unknown;
  /** The actions as the backend supplies them. */
  actions?: unknown;
  /** Each event's payload, by name. */
  events: Record<string, unknown>;
  /** The codes that `reject` takes. */
  rejection: string;
}

/** What every handler, query and condition can read. */
export interface ReadContext<X extends Spec = Spec> {
  /** The entity's state, which may only be read here. */
  readonly state: Immutable<X["state"]>;
  /** The entity's own key. A profile's key is its player's id. */
  readonly key: X["key"];
  /** Who called, from the token; `SERVER` when the server itself did. */
  readonly playerId: string;
  /** Epoch milliseconds on the server's clock. It never runs backwards within an entity. */
  readonly now: number;
  /** The game's config as it is now, after its schema's defaults and transforms. */
  readonly config: Immutable<X["config"]>;
  /** Ends the command and leaves no trace. The caller gets an error with this code. */
  readonly reject: (code: X["rejection"], message?: string) => never;
}

/** When a reminder fires. `every` repeats. The first firing is `at` a time, `after` a delay, or one period from now. */
export interface Schedule {
  /** Fires at this time, in epoch milliseconds. */
  readonly at?: number;
  /** Fires after this many milliseconds, counted on the server's clock. */
  readonly after?: number;
  /** Repeats with this period in milliseconds, which is 100 or more. */
  readonly every?: number;
}

/** An event's payload, and then `{ to }` if only that player is to get it. */
type EmitArgs<Payload> = undefined extends Payload
  ? [payload?: Payload, options?: { to: string }]
  : [payload: Payload, options?: { to: string }];

/** The last argument of `send` and `remind`. */
export interface SendOptions {
  /** Runs once if the command is refused, for example to refund a gift. Without it, that is a dead letter. */
  readonly onRefused?: OnFailure | undefined;
}

/** A bound command's remaining arguments, and then the options. */
type SendArgs<Rest> =
  [] extends CallArgs<Rest> ? [args?: Rest, options?: SendOptions] : [args: Rest, options?: SendOptions];

/** What the handler of a predicted command gets. Use it to type a helper: `Context<(typeof entity)["types"]>`. */
export interface Context<X extends Spec = Spec> extends Omit<ReadContext<X>, "state"> {
  /** The entity's state, to change in place. If the command rejects or throws, all changes are undone. */
  readonly state: X["state"];
  /** The entity's shared stream. Clients know its future, so keep it away from anything of value. */
  readonly random: Random;
  /** Raises an event at all subscribers, or with `to` at one player. */
  readonly emit: <Name extends keyof X["events"] & string>(
    name: Name,
    ...args: EmitArgs<X["events"][Name]>
  ) => void;
  /** Runs a command on its entity later, exactly once. The sender hears of it only if it is refused. */
  readonly send: <Rest>(command: CommandValue<Rest>, ...rest: SendArgs<Rest>) => void;
  /** Each starts an effect in the outside world, once this command is stored. */
  readonly actions: Started<NonNullable<X["actions"]>>;
  /** Runs a command at a time, loaded or not. Replaces this entity's reminder of the same name. */
  readonly remind: <Rest>(
    name: string,
    when: Schedule,
    command: CommandValue<Rest>,
    ...rest: SendArgs<Rest>
  ) => void;
  /** Removes this entity's reminder of that name, if it has one. */
  readonly cancelReminder: (name: string) => void;
  /** Runs a command now, as part of this one. Its entity is this one, or one named by `uses`. */
  readonly call: <Rest, Result>(command: CommandValue<Rest, Result>, ...rest: CallArgs<Rest>) => Result;
}

/** Services as a handler sees them: a promise has been waited for by the time the call returns. */
export type Settled<Services> = {
  readonly [K in keyof Services]: Services[K] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Awaited<Result>
    : Settled<Services[K]>;
};

/** What the handler of a server mode gets, as do hooks, timers and triggers: also what no client can predict. */
export interface ServerContext<X extends Spec = Spec> extends Context<X> {
  /** Numbers that no client can foresee. */
  readonly serverRandom: Random;
  /**
   * The backend's services. Call an asynchronous one without `await`: the handler is stopped there, and runs again
   * from its start when the answer has come.
   */
  readonly services: Settled<X["services"]>;
  /** Kept while the entity is loaded; never stored or sent. */
  readonly transient: X["transient"];
  /** A copy of another entity's stored state, or `undefined` if it does not exist. */
  readonly read: <E extends Entity>(ref: Ref<E>) => Immutable<E["types"]["state"]> | undefined;
  /** Reads an index as it is stored, so without this command's own changes. */
  readonly index: OpenIndex<"now">;
}

/** What the handler of a `serverReplace` command gets. */
export interface ReplaceContext<X extends Spec = Spec> extends ServerContext<X> {
  /** Sets every field back to its default. */
  readonly reset: () => void;
}

/** What the handler of a `local` command gets. It may change `local`, and only read `state`. */
export interface LocalContext<X extends Spec = Spec> extends ReadContext<X> {
  /** This client's own state; the server never hears of it. */
  readonly local: X["local"];
}

/** An entity that a command named in `uses`. */
export interface Other<E extends Entity> {
  /** Which entity of its type this is. */
  readonly key: E["types"]["key"];
  /** Read-only. To change it, call one of `commands`. */
  readonly state: Immutable<E["types"]["state"]>;
  /** Server-only commands too. All take effect together with the calling command, or none does. */
  readonly commands: Calls<E["commands"], "now">;
}

/**
 * What `uses` gives, by name: references, or functions that return one. The function's type is left open, because
 * TypeScript would work out at once the result of one that it can match to a signature, and so meet a circle.
 */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
export type UsedEntities = Record<string, Address | Function>;

/** The entities that a command's `uses` named, under the same names. */
export type Others<Uses extends UsedEntities> = {
  readonly [K in keyof Uses]: Uses[K] extends Ref<infer E> | (() => Ref<infer E>) ? Other<E> : undefined;
};
