/** Checks what a caller asks of jobs, which may come from the admin API as well as from typed code. */
import { unknownCommand } from "../../../shared/define/access.ts";
import type { Command } from "../../../shared/define/command.ts";
import type { Entity } from "../../../shared/define/entity.ts";
import { resolve, type Game } from "../../../shared/define/game.ts";
import type { JobPace, JobRange } from "../../../shared/define/jobs.ts";
import { isCommandValue } from "../../../shared/define/refs.ts";
import { MetaroomError, quote } from "../../../shared/errors.ts";
import { limits } from "../../../shared/limits.ts";
import { validate } from "../../../shared/validate.ts";
import { isRecord, pack, unpack, type Json } from "../../../shared/value.ts";
import { checkRead } from "../indexes/read-request.ts";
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

function rangeOf(game: Game, type: string, given: unknown): JobRange {
  const names = ["name", "season", "group", "value", "prefix", "from", "to", "top", "pass"];
  const range = pack(
    optionsOf(given, names),
    'The "index" of a job',
    limits.argsBytes,
  ) as unknown as JobRange;
  const { name, top, pass = [], ...bounds } = range;
  checkRead(game, type, { ...bounds, index: name, read: "list" });
  if (top !== undefined) wholeNumber("top", top, serverLimits.jobs.ranked);
  if (!Array.isArray(pass) || pass.some((part) => part !== "rank" && part !== "value"))
    invalid('"pass" must be a list of "rank", "value" or both.');
  return range;
}

/** Arguments that the command would refuse are refused once, here, rather than by every entity. */
function argsOf(
  { name, args: schema }: Command,
  given: unknown,
  passed: readonly string[],
): Json | undefined {
  const what = `The arguments of "${name}"`;
  const args = pack(given, what, limits.argsBytes);
  if (!schema)
    return args === undefined && passed.length === 0
      ? args
      : invalid(`Command "${name}" takes no arguments.`);
  const refuse = (problem: string): never => invalid(`${what} are wrong: ${problem}`);
  if (passed.length === 0) return (validate(schema, unpack(args), refuse), args);
  const rest = unpack(args) ?? {};
  if (!isRecord(rest) || passed.some((part) => part in rest))
    refuse(`with "pass", they are an object without ${passed.map(quote).join(" and ")}.`);
  // Which values the index has is not known yet, so a problem with what is passed is left to each entity.
  const outcome = schema["~standard"].validate({
    ...rest,
    ...Object.fromEntries(passed.map((part) => [part, 1])),
  });
  if (outcome instanceof Promise)
    return (outcome.catch(() => {}), refuse("the schema is asynchronous or threw."));
  for (const { path: [first] = [], message } of outcome.issues ?? []) {
    const field = typeof first === "object" ? first.key : first;
    if (field !== undefined && !passed.includes(field as string)) refuse(`${quote(field)}: ${message}`);
  }
  return args;
}

export function planCommand(game: Game, type: unknown, given: unknown): Plan {
  const entity = entityOf(game, type);
  const options = optionsOf(given, ["id", "command", "args", "index", ...PACE]);
  const command = commandOf(entity, options.command);
  const index = options.index === undefined ? undefined : rangeOf(game, entity.name, options.index);
  const args = argsOf(command, options.args, index?.pass ?? []);
  const task = { command: command.name, args, version: versionOf(entity) };
  return { type: entity.name, task, index, ...paceOf(options) };
}

/** The job for what a schedule's `run` has returned. */
export function planFiring(game: Game, given: unknown): Plan {
  if (isCommandValue(given)) {
    const { entity, key } = resolve(game, given);
    return { ...planCommand(game, entity, { command: given.$command, args: given.args }), key };
  }
  if (given instanceof Promise) given.catch(() => {});
  if (!isRecord(given) || !isRecord(given.options))
    invalid('"run" must return ref.bind(...), defineJob(...) or nothing, and not a promise.');
  if (given.options.id !== undefined) invalid('A schedule names its jobs itself. Leave "id" out.');
  return planCommand(game, given.entity, given.options);
}

export function planRefresh(game: Game, type: unknown, given: unknown, features?: readonly string[]): Plan {
  const entity = entityOf(game, type);
  const options = optionsOf(given, ["id", ...PACE]);
  return { type: entity.name, task: { version: versionOf(entity), features }, ...paceOf(options) };
}
