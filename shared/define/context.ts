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
  state: unknown;
  local: unknown;
  transient: unknown;
  key: string | number;
  config: unknown;
  services: unknown;
  actions?: unknown;
  events: Record<string, unknown>;
  rejection: string;
}

/** What every handler, query and condition can read. */
export interface ReadContext<X extends Spec = Spec> {
  readonly state: Immutable<X["state"]>;
  /** The entity's own key. A profile's key is its player's id. */
  readonly key: X["key"];
  /** Who called, from the token; `SERVER` when the server itself did. */
  readonly playerId: string;
  /** Epoch milliseconds on the server's clock. It never runs backwards within an entity. */
  readonly now: number;
  readonly config: Immutable<X["config"]>;
  /** Ends the command and leaves no trace. The caller gets an error with this code. */
  readonly reject: (code: X["rejection"], message?: string) => never;
}

/** `every` repeats. The first firing is `at` a time, `after` a delay, or one period from now. */
export interface Schedule {
  readonly at?: number;
  readonly after?: number;
  readonly every?: number;
}

type EmitArgs<Payload> = undefined extends Payload
  ? [payload?: Payload, options?: { to: string }]
  : [payload: Payload, options?: { to: string }];

export interface SendOptions {
  /** Runs once if the command is refused, for example to refund a gift. Without it, that is a dead letter. */
  readonly onRefused?: OnFailure | undefined;
}

type SendArgs<Rest> =
  [] extends CallArgs<Rest> ? [args?: Rest, options?: SendOptions] : [args: Rest, options?: SendOptions];

/** What a command that can be predicted may do. */
export interface Context<X extends Spec = Spec> extends Omit<ReadContext<X>, "state"> {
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

/** What a command that waits for the server may do besides. */
export interface ServerContext<X extends Spec = Spec> extends Context<X> {
  /** Numbers that no client can foresee. */
  readonly serverRandom: Random;
  readonly services: Settled<X["services"]>;
  /** Kept while the entity is loaded; never stored or sent. */
  readonly transient: X["transient"];
  /** A copy of another entity's stored state, or `undefined` if it does not exist. */
  readonly read: <E extends Entity>(ref: Ref<E>) => Immutable<E["types"]["state"]> | undefined;
  /** Reads an index as it is stored, so without this command's own changes. */
  readonly index: OpenIndex<"now">;
}

export interface ReplaceContext<X extends Spec = Spec> extends ServerContext<X> {
  /** Sets every field back to its default. */
  readonly reset: () => void;
}

export interface LocalContext<X extends Spec = Spec> extends ReadContext<X> {
  /** This client's own state; the server never hears of it. */
  readonly local: X["local"];
}

/** An entity that a command named in `uses`. */
export interface Other<E extends Entity> {
  readonly key: E["types"]["key"];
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

export type Others<Uses extends UsedEntities> = {
  readonly [K in keyof Uses]: Uses[K] extends Ref<infer E> | (() => Ref<infer E>) ? Other<E> : undefined;
};
