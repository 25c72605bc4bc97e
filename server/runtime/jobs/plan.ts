/** Checks what a caller asks of jobs, which may come from the admin API as well as from typed code. */
import { unknownCommand } from "../../../shared/define/access.ts";
import type { Command } from "../../../shared/define/command.ts";
import type { Entity } from "../../../shared/define/entity.ts";
import type { Game } from "../../../shared/define/game.ts";
import type { JobPace } from "../../../shared/define/jobs.ts";
import { MetaroomError, quote } from "../../../shared/errors.ts";
import { limits } from "../../../shared/limits.ts";
import { validate } from "../../../shared/validate.ts";
import { isRecord, pack, unpack, type Json } from "../../../shared/value.ts";
import { serverLimits } from "../support/limits.ts";
import { versionOf } from "../support/outline.ts";
import type { Plan } from "./records.ts";

export const PACE = ["perSecond", "concurrency"] as const;
const ID = /^\w[\w.:@+-]{0,127}$/;

export function invalid(problem: string): never {
  throw new MetaroomError("INVALID_ARGS", problem);
}

export function optionsOf(options: unknown, names: readonly string[]): Record<string, unknown> {
  if (!isRecord(options)) invalid(`The options must be an object, not ${quote(options)}.`);
  const unknown = Object.keys(options).find((name) => !names.includes(name));
  if (unknown === undefined) return options;
  return invalid(`There is no option ${quote(unknown)}. The options are ${names.join(", ")}.`);
}

export function wholeNumber(name: string, value: unknown, most: number): number {
  if (Number.isInteger(value) && (value as number) >= 1 && (value as number) <= most) return value as number;
  return invalid(`"${name}" must be a whole number from 1 to ${most}, not ${quote(value)}.`);
}

export const isJobId = (id: unknown): id is string => typeof id === "string" && ID.test(id);

export function checkId(id: unknown): string {
  if (isJobId(id)) return id;
  return invalid(`A job's id is a letter or digit and up to 127 more, or "_.:@+-", not ${quote(id)}.`);
}

/** The pace that the options give, over `usual`. */
export function paceOf(options: Record<string, unknown>, usual?: JobPace): Pick<Plan, (typeof PACE)[number]> {
  const read = (name: (typeof PACE)[number]): number => {
    const limit = serverLimits.jobs[name];
    return wholeNumber(name, options[name] ?? usual?.[name] ?? limit.usual, limit.most);
  };
  return { perSecond: read("perSecond"), concurrency: read("concurrency") };
}

function entityOf(game: Game, given: unknown): Entity {
  const type = (given as Partial<Entity> | undefined)?.name;
  if (typeof type !== "string") invalid(`A job needs an entity type, such as profile, not ${quote(given)}.`);
  const entity = game.entities.get(type);
  if (entity) return entity;
  throw new MetaroomError("NOT_FOUND", `The game has no entity type ${quote(type)}.`);
}

function commandOf(entity: Entity, name: unknown): Command {
  const command = typeof name === "string" && entity.commands[name];
  if (!command) throw unknownCommand(entity, name);
  if (command.mode === "local") invalid(`Command "${name}" runs only on the client.`);
  return command;
}

/** Arguments that the command would refuse are refused once, here, rather than by every entity. */
function argsOf({ name, args: schema }: Command, given: unknown): Json | undefined {
  const what = `The arguments of "${name}"`;
  const args = pack(given, what, limits.argsBytes);
  if (schema) validate(schema, unpack(args), (problem) => invalid(`${what} are wrong: ${problem}`));
  else if (args !== undefined) invalid(`Command "${name}" takes no arguments.`);
  return args;
}

export function planCommand(game: Game, type: unknown, given: unknown): Plan {
  const entity = entityOf(game, type);
  const options = optionsOf(given, ["id", "command", "args", ...PACE]);
  const command = commandOf(entity, options.command);
  const task = { command: command.name, args: argsOf(command, options.args), version: versionOf(entity) };
  return { type: entity.name, task, ...paceOf(options) };
}

export function planRefresh(game: Game, type: unknown, given: unknown, features?: readonly string[]): Plan {
  const entity = entityOf(game, type);
  const options = optionsOf(given, ["id", ...PACE]);
  return { type: entity.name, task: { version: versionOf(entity), features }, ...paceOf(options) };
}
