/** Who may do what. Both sides decide with these functions, and only the server's decision counts. */
import { MetaroomError, quote } from "../errors.ts";
import { SERVER } from "../ids.ts";
import type { Struct } from "../state/tree.ts";
import type { Command } from "./command.ts";
import type { Entity } from "./entity.ts";
import type { Key } from "./refs.ts";

export interface Subject {
  readonly entity: Entity;
  readonly key: Key;
  readonly replica: { readonly state: Struct };
}

/** Whether each entity of the type belongs to the player that its key names. */
export function isOwned({ options }: Entity): boolean {
  return (options.access ?? "owner") === "owner";
}

/** The verdict as far as it needs no state: `undefined` where a predicate decides. */
export function accessByKey(entity: Entity, key: Key, playerId: string): boolean | undefined {
  const { access = "owner" } = entity.options;
  if (playerId === SERVER || access === "open") return true;
  if (access !== "owner") return undefined;
  return String(key) === playerId || (typeof key === "string" && key.startsWith(`${playerId}:`));
}

export function hasAccess({ entity, key, replica }: Subject, playerId: string): boolean {
  const verdict = accessByKey(entity, key, playerId);
  if (verdict !== undefined) return verdict;
  const decide = entity.options.access as (context: object) => unknown;
  try {
    return decide({ playerId, key, state: replica.state }) === true;
  } catch {
    return false;
  }
}

export function forbidden(entity: Entity, key: Key): MetaroomError {
  return new MetaroomError("FORBIDDEN", `This player has no access to ${entity.name} ${quote(key)}.`);
}

export function unknownCommand(entity: Entity, name: unknown, kind = "command"): MetaroomError {
  return new MetaroomError("UNKNOWN_COMMAND", `Entity "${entity.name}" has no ${kind} ${quote(name)}.`);
}

/** The command of that name, if `playerId` may run it on the server. */
export function authorize(subject: Subject, name: string, playerId: string): Command {
  const { entity, key } = subject;
  const command = entity.commands[name];
  if (!command) throw unknownCommand(entity, name);
  if (!hasAccess(subject, playerId)) throw forbidden(entity, key);
  if (command.mode === "local")
    throw new MetaroomError("FORBIDDEN", `Command "${name}" runs only on the client.`);
  if (command.serverOnly && playerId !== SERVER) {
    throw new MetaroomError("FORBIDDEN", `Command "${name}" is for the server only.`);
  }
  return command;
}
