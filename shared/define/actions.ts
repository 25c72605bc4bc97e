/** Actions: effects in the outside world, which start once their command is stored. Types, and their declaration. */
import type { CommandValue } from "./refs.ts";

/** The second argument of an action. */
export interface ActionContext {
  /** The same in every attempt, also after a restart. Give it to the provider as an idempotency key. */
  readonly id: string;
  /** Counts the attempts from 1. One that was cut off by a restart is not counted. */
  readonly attempt: number;
  /** Aborts when the attempt has run out of time, or when the server stops. */
  readonly signal: AbortSignal;
}

/** Each applies to every action separately. */
export interface ActionLimits {
  /** How long one attempt may take: 10,000. */
  readonly timeoutMs?: number;
  /** How many attempts are made before the action has failed: 10. */
  readonly attempts?: number;
  /** How many attempts run at once on one process: 16. */
  readonly concurrency?: number;
}

/** The command that runs when something has failed. It gets the error's `code` if its arguments have one. */
export type OnFailure = CommandValue<{ code: string }> | CommandValue<void>;

/** The commands that answer an action. A handler passes them after the action's arguments. */
export interface ActionOptions<Result = unknown> {
  /** Runs once when the action has succeeded, with its result as the remaining arguments. */
  readonly onDone?: CommandValue<Result> | CommandValue<void> | undefined;
  /** Runs once when the action has failed for good. Without it, the action is kept as a dead letter. */
  readonly onFail?: OnFailure | undefined;
}

/** Actions as a handler sees them. A call gives nothing, since the action has not started by then. */
export type Started<Actions> = {
  readonly [K in keyof Actions]: Actions[K] extends (args: infer Args, context: never) => infer Result
    ? undefined extends Args
      ? (args?: Args, options?: ActionOptions<Awaited<Result>>) => void
      : (args: Args, options?: ActionOptions<Awaited<Result>>) => void
    : Started<Actions[K]>;
};

/** Actions whose types were not declared. */
export interface AnyActions {
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- so that an action may take any arguments apart
  readonly [name: string]: ((args: any, context: ActionContext) => unknown) | AnyActions;
}

/** What `actions<T>()` returns. It only carries `T` into the handlers' types. */
export interface ActionTypes<Actions> {
  /** For type inference only; there is no value. */
  readonly types?: Actions;
}

/** Declares the type of the actions that an entity's handlers start. `defineBackend` supplies them. */
export function actions<Actions extends object>(): ActionTypes<Actions> {
  return {};
}
