/** The part of a game that only the server has. It lives in `game.server.ts`, beside `game.ts`. */
import { isRecord } from "../value.ts";
import type { ActionLimits, AnyActions } from "./actions.ts";
import { BOOLEAN, checkOptions, COUNT, FUNCTION, HANDLER, OBJECT, refuse } from "./check.ts";
import type { Handler } from "./command.ts";
import type { Entity } from "./entity.ts";
import type { CronSchedule } from "./schedules.ts";
import type { EraseContext, LoginContext } from "./server.ts";
import type { SetupContext } from "./setup.ts";

/** What `implement` returns, for the backend's `handlers`. */
export interface Implementation {
  /** The name of the entity type that declares the commands. */
  readonly type: string;
  /** By the name of each command. */
  readonly handlers: Readonly<Record<string, Handler | undefined>>;
}

/**
 * Checks a client's `credentials`, and gives who they are to this provider: text of up to 255 characters that is
 * always the same for one person. It refuses with `undefined`.
 */
export type Provider = (
  credentials: unknown,
  context: LoginContext,
) => string | undefined | Promise<string | undefined>;

/** The server-only half of a game, as `defineBackend` takes and returns it. Every option may be left out. */
export interface Backend<Services = object, Actions = AnyActions | object> {
  /** What handlers look things up with, as `services`. Functions may be asynchronous, and nested in objects. */
  readonly services?: Services;
  /**
   * What handlers start as `actions`. Each is called with its arguments and an `ActionContext`, again after an
   * error, until it returns. To fail at once it throws a `MetaroomError` with a code of the game's own.
   */
  readonly actions?: Actions;
  /** Changes the time limit, the number of attempts and the concurrency of all actions. */
  readonly actionLimits?: ActionLimits;
  /** How many entities one player may create in a day, by subscribing to keys that are new: 1,000. */
  readonly entitiesPerDay?: number;
  /** What `implement` returned, for each entity that has commands without `run`. */
  readonly handlers?: readonly Implementation[];
  /** A studio's own login: turns a client's `credentials` into a player id, or refuses with `undefined`. */
  readonly login?: (
    credentials: unknown,
    context: LoginContext,
  ) => string | undefined | Promise<string | undefined>;
  /** The logins that players can link and log in with, each under a name of your choice that must then stay. */
  readonly providers?: Readonly<Record<string, Provider>>;
  /** Takes an erased player out of shared entities. It runs again after an error or a crash, until it returns. */
  readonly onErase?: (context: EraseContext) => unknown;
  /** Commands and jobs at calendar times, each under a name of your choice that must then stay. */
  readonly schedules?: Readonly<Record<string, CronSchedule>>;
  /** False turns guest login off. */
  readonly guests?: boolean;
  /** Adds the studio's own routes and rooms. It runs on each process before the first request, and may be asynchronous. */
  readonly setup?: (context: SetupContext) => unknown;
}

/** Defines the server-only half of a game: the default export of `game.server.ts`, which players never receive. */
export function defineBackend<Services extends object, Actions extends object = AnyActions | object>(
  backend: Backend<Services, NoInfer<Actions>>,
): Backend<Services, Actions> {
  checkOptions("The backend", backend, {
    services: OBJECT,
    actions: OBJECT,
    actionLimits: OBJECT,
    entitiesPerDay: COUNT,
    handlers: [
      "a list of what implement() returns",
      (value) => Array.isArray(value) && value.every(isRecord),
    ],
    login: FUNCTION,
    providers: OBJECT,
    onErase: FUNCTION,
    schedules: OBJECT,
    guests: BOOLEAN,
    setup: FUNCTION,
  });
  const limits = { timeoutMs: COUNT, attempts: COUNT, concurrency: COUNT };
  checkOptions('The backend\'s "actionLimits"', backend.actionLimits ?? {}, limits);
  return backend;
}

/** Supplies the handlers of commands that were declared without `run`. */
export function implement<E extends Entity>(
  entity: E,
  handlers: { [Name in keyof E["commands"]]?: E["commands"][Name]["types"]["handler"] },
): Implementation {
  const open = Object.values(entity.commands).filter((command) => !command.run);
  if (open.length === 0) refuse(`Entity "${entity.name}" has no command without "run" to implement.`);
  const rules = Object.fromEntries(open.map((command) => [command.name, HANDLER]));
  checkOptions(`The implementation of "${entity.name}"`, handlers, rules);
  return { type: entity.name, handlers };
}
