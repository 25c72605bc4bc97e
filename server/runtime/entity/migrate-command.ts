/** Lets a command that was made for an earlier version of its entity follow a new name or new arguments. */
import { refuse } from "../../../shared/define/check.ts";
import type { CommandMigration, Entity } from "../../../shared/define/entity.ts";
import { isMetaroomError, messageOf, MetaroomError, quote } from "../../../shared/errors.ts";
import { limits } from "../../../shared/limits.ts";
import { isRecord, pack, unpack, type Json } from "../../../shared/value.ts";
import { versionOf } from "../support/outline.ts";

export interface NamedCall {
  readonly name: string;
  readonly args?: Json | undefined;
}

function partsOf(migration: CommandMigration): Exclude<CommandMigration, string | CallableFunction> {
  if (typeof migration === "string") return { name: migration };
  return typeof migration === "function" ? { args: migration } : migration;
}

/** The steps that apply to the command `name` of version `from`, each with the name that the command has by then. */
function* stepsOf(
  entity: Entity,
  name: string,
  from: number,
): Generator<{ step: number; name: string; convert?: (args: never) => unknown }> {
  for (let step = from + 1; step <= versionOf(entity); step++) {
    const byName = entity.options.commandMigrations?.[step];
    if (!byName || !Object.hasOwn(byName, name)) continue;
    const { name: renamed = name, args: convert } = partsOf(byName[name]!);
    yield { step, name: (name = renamed), convert };
  }
}

/** The name that a command of version `from` has today. */
export function currentNameOf(entity: Entity, name: string, from: number): string {
  return [...stepsOf(entity, name, from)].at(-1)?.name ?? name;
}

/** Whether a step converts the arguments of the command `name` of version `from`. */
export function convertsArgs(entity: Entity, name: string, from: number): boolean {
  return [...stepsOf(entity, name, from)].some(({ convert }) => convert);
}

/** Throws `COMMAND_FAILED` if a step does. */
export function migrateCommand(entity: Entity, call: NamedCall, from: number): NamedCall {
  for (const { step, name, convert } of stepsOf(entity, call.name, from)) {
    try {
      const args = convert
        ? pack(convert(unpack(call.args) as never), "Its result", limits.argsBytes)
        : call.args;
      call = { name, args };
    } catch (cause) {
      if (isMetaroomError(cause) && cause.code === "HANDLER_TIMEOUT") throw cause;
      const problem = `commandMigrations[${step}] of "${entity.name}" failed for ${quote(call.name)}: ${messageOf(cause)}`;
      throw new MetaroomError("COMMAND_FAILED", problem, { cause });
    }
  }
  return call;
}

/** Throws `BAD_DEFINITION` for a step that is of the wrong kind, or that leads to no command. */
export function checkCommandMigrations(entity: Entity): void {
  for (const [step, byName] of Object.entries(entity.options.commandMigrations ?? {})) {
    const where = `Entity "${entity.name}": commandMigrations[${step}]`;
    if (!(Number(step) >= 2 && Number(step) <= versionOf(entity)))
      refuse(
        `${where} is outside its versions. Steps run from 2 up to "version", which is ${versionOf(entity)}.`,
      );
    if (!isRecord(byName)) refuse(`${where} must be an object with a member for each command that changed.`);
    for (const [old, migration] of Object.entries(byName)) {
      const parts: unknown = partsOf(migration as CommandMigration);
      const { name = old, args = () => {}, ...unknown } = isRecord(parts) ? parts : { name: null };
      if (typeof name !== "string" || typeof args !== "function" || Object.keys(unknown).length > 0)
        refuse(
          `${where}: "${old}" must be a new name, a function that converts the arguments, or { name, args }.`,
        );
      // A later version may have removed the command, so only the latest step can be checked for a misspelling.
      if (Number(step) === versionOf(entity) && !entity.commands[name])
        refuse(`${where} leads from "${old}" to ${quote(name)}, and there is no such command.`);
    }
  }
}
