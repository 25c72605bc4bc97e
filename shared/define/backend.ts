/** The part of a game that only the server has. It lives in `game.server.ts`, beside `game.ts`. */
import { isRecord } from "../value.ts";
import { BOOLEAN, checkOptions, FUNCTION, HANDLER, OBJECT, refuse } from "./check.ts";
import type { Handler } from "./command.ts";
import type { Entity } from "./entity.ts";

export interface Implementation {
  readonly type: string;
  readonly handlers: Readonly<Record<string, Handler | undefined>>;
}

export interface Backend<Services = object> {
  /** What handlers reach as `services`. Functions may be asynchronous, and nested in objects. */
  readonly services?: Services;
  /** What `implement` returned, for each entity that has commands without `run`. */
  readonly handlers?: readonly Implementation[];
  /** A studio's own login: turns a client's `credentials` into a player id, or refuses with `undefined`. */
  readonly login?: (credentials: unknown) => string | undefined | Promise<string | undefined>;
  /** False turns guest login off. */
  readonly guests?: boolean;
}

export function defineBackend<Services extends object>(backend: Backend<Services>): Backend<Services> {
  checkOptions("The backend", backend, {
    services: OBJECT,
    handlers: [
      "a list of what implement() returns",
      (value) => Array.isArray(value) && value.every(isRecord),
    ],
    login: FUNCTION,
    guests: BOOLEAN,
  });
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
