import type { Game } from "../../../shared/define/game.ts";
import { MetaroomError, quote } from "../../../shared/errors.ts";
import type { ConfigVersion } from "../../../shared/protocol.ts";
import { mix } from "../../../shared/state/hash.ts";
import { validate } from "../../../shared/validate.ts";
import { deepFreeze, isRecord, pack, unpack } from "../../../shared/value.ts";

export interface Config {
  /** What handlers read. */
  readonly value: unknown;
  /** What clients are sent. */
  readonly version: ConfigVersion;
}

/** Most schemas drop what they do not know, and a misspelt field would then go unnoticed. */
function findDropped(input: unknown, output: unknown): string | undefined {
  if (!isRecord(input) || !isRecord(output) || output instanceof Map) return undefined;
  for (const name of Object.keys(input)) {
    if (!Object.hasOwn(output, name)) return name;
    const inner = findDropped(input[name], output[name]);
    if (inner) return `${name}.${inner}`;
  }
  return undefined;
}

/** Checks a config against the game's schema and fills in the defaults. `source` names it in errors. */
export function parseConfig(game: Game, input: unknown, source = "The game's config"): Config {
  const refuse = (problem: string): never => {
    throw new MetaroomError("BAD_CONFIG", `${source}: ${problem}.`);
  };
  if (!game.config) {
    if (input !== undefined) refuse('the game declares no config. Give defineGame a "config" schema');
    return { value: undefined, version: { id: 0 } };
  }
  const output = validate(game.config, input ?? {}, (problem) => refuse(`${problem}. Correct that field`));
  const dropped = findDropped(input, output);
  if (dropped) refuse(`the schema has no field ${quote(dropped)}. Check its spelling`);
  const packed = pack(output, source) ?? null;
  return {
    value: deepFreeze(unpack(packed)),
    version: { id: mix(0, JSON.stringify(packed)), value: packed },
  };
}
