import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Game } from "../../../shared/define/game.ts";
import { isMetaroomError } from "../../../shared/errors.ts";
import type { ConfigVersion } from "../../../shared/protocol.ts";
import { mix } from "../../../shared/state/hash.ts";
import { deepFreeze, pack, unpack } from "../../../shared/value.ts";
import { findIgnored } from "./config-ignored.ts";
import { ConfigError, invalidField, type ConfigPath, type ConfigProblem } from "./config-problems.ts";
import { copyValues, isFields, runSchema, valueAt, watchSchema, type Fields } from "./config-run.ts";

export interface Config {
  /** What was given, before defaults and transforms. Only this may be parsed again. */
  readonly input: unknown;
  /** What handlers read. */
  readonly value: unknown;
  /** What clients are sent. */
  readonly version: ConfigVersion;
}

export interface ConfigCheck {
  /** Every wrong field. */
  readonly problems: readonly ConfigProblem[];
  /** The error's code, if the trouble is a size or a value that cannot be sent. */
  readonly code?: string;
  /** There unless a field is wrong. */
  readonly config?: Config;
  /** The names that the schema looked for in the object at this path, and did not find. */
  leftOutAt(path: ConfigPath): string[];
  /** Those of all objects. */
  leftOut(): string[];
}

const UNREAD = { problems: [], leftOutAt: () => [], leftOut: () => [] };

function refused(problem: string): ConfigCheck {
  return { ...UNREAD, problems: [invalidField([], problem)] };
}

/** `"$schema"` is for editors, unless the game's schema asks for it. */
function withoutEditorHint(schema: StandardSchemaV1, input: unknown): unknown {
  if (!isFields(input) || typeof input.$schema !== "string") return input;
  const { $schema: _hint, ...rest } = input;
  return watchSchema(schema, rest, runSchema(schema, rest)).get(rest)?.asked.has("$schema") ? input : rest;
}

function check(schema: StandardSchemaV1, given: unknown): ConfigCheck {
  // In the copy, an object that stood in two places is two, which the schema may read differently.
  const own = copyValues(given);
  const input = withoutEditorHint(schema, own);
  const outcome = runSchema(schema, input);
  const readings = watchSchema(schema, input, outcome);
  const ignored = findIgnored(schema, input, outcome, readings);
  const named = new Set(ignored.map(({ path }) => JSON.stringify(path)));
  const problems = [...ignored, ...outcome.problems.filter(({ path }) => !named.has(JSON.stringify(path)))];
  const leftOutOf = (fields: Fields): string[] =>
    [...(readings.get(fields)?.asked ?? [])].filter((name) => !Object.hasOwn(fields, name));
  const result = {
    problems,
    leftOutAt: (path: ConfigPath) => leftOutOf(valueAt(input, path) as Fields),
    leftOut: () => [...new Set([...readings.keys()].flatMap(leftOutOf))],
  };
  if (problems.length > 0) return result;
  const packed = pack(outcome.output, "its value") ?? null;
  const version = { id: mix(0, JSON.stringify(packed)), value: packed };
  return { ...result, config: { input: own, value: deepFreeze(unpack(packed)), version } };
}

/** Checks a config against the game's schema, wherever it comes from. `undefined` stands for all defaults. */
export function checkConfig(game: Game, input: unknown): ConfigCheck {
  if (!game.config) {
    if (input !== undefined) return refused('the game declares no config. Give defineGame a "config" schema');
    return { ...UNREAD, config: { input, value: undefined, version: { id: 0 } } };
  }
  if (input === null) return refused("it is null. Write {} to take every default");
  try {
    return check(game.config, input ?? {});
  } catch (error) {
    if (!isMetaroomError(error)) throw error;
    return { ...refused(error.message.replace(/\.$/, "")), code: error.code };
  }
}

/** Gives the config with its defaults, or throws an error that names every wrong field. `source` names it there. */
export function parseConfig(game: Game, input: unknown, source = "The game's config"): Config {
  const { config, problems, code } = checkConfig(game, input);
  if (config) return config;
  throw new ConfigError(source, problems, code);
}
