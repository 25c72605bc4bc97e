import type { StandardSchemaV1 } from "@standard-schema/spec";
import { MetaroomError, quote } from "../errors.ts";
import { isRecord } from "../value.ts";
import { checkName, checkOptions, refuse, SCHEMA, type Rule } from "./check.ts";
import type { Output } from "./command.ts";
import type { Entity } from "./entity.ts";
import { noteGame } from "./extensions.ts";
import { checkKey, type Address } from "./refs.ts";

/** What `defineGame` returns: the rules that `connect`, `startServer` and `createWorld` take. */
export interface Game<Profile extends Entity = Entity, Config = unknown> {
  /** Names the game's stored data and its guests. */
  readonly name: string;
  /** Names this release of the rules. It is empty if `defineGame` was given none. */
  readonly version: string;
  /** A client of a lower `version` is refused with `OUTDATED`. */
  readonly oldestVersion?: string | number | undefined;
  /** The entity that every player has, under their id. */
  readonly profile: Profile;
  /** Every entity type by name, the profile too. */
  readonly entities: ReadonlyMap<string, Entity>;
  /** The schema of the game's config, if it has one. The values are in `session.config`. */
  readonly config: StandardSchemaV1<unknown, Config> | undefined;
}

export function isEntity(value: unknown): value is Entity {
  return isRecord(value) && "shape" in value && "commands" in value;
}

export function isGame(value: unknown): value is Game {
  return isRecord(value) && isEntity(value.profile) && value.entities instanceof Map;
}

const VERSION: Rule = ["text or a number", (value) => typeof value === "string" || typeof value === "number"];

const GAME: Record<string, Rule> = {
  name: ["text", (value) => typeof value === "string"],
  profile: ["made with defineEntity()", isEntity],
  entities: [
    "a list of what defineEntity() returns",
    (value) => Array.isArray(value) && value.every(isEntity),
  ],
  config: SCHEMA,
  version: VERSION,
  oldestVersion: VERSION,
};

/** Defines a game: the default export of the module that `metaroom serve` loads and the page imports. */
export function defineGame<
  Profile extends Entity,
  Config extends StandardSchemaV1 | undefined = undefined,
>(options: {
  /** Names the game's data in the store; changing it starts afresh. */
  name: string;
  /** The entity type of which each player has one, under their id. */
  profile: Profile;
  /** The other entity types. Of a type that is extended, list the last extension. */
  entities?: readonly Entity[];
  /** The config's schema, with defaults. Taken from the entities unless given. */
  config?: Config;
  /** Names this release of the rules. A client of another version does not predict. */
  version?: string | number;
  /** A client of a lower `version` is refused with `OUTDATED`. Both are then numbers with dots, such as 7 or "1.10.2". */
  oldestVersion?: string | number;
}): Game<Profile, Config extends undefined ? Profile["types"]["config"] : Output<Config>>;
export function defineGame(options: {
  name: string;
  profile: Entity;
  entities?: readonly Entity[];
  config?: StandardSchemaV1;
  version?: string | number;
  oldestVersion?: string | number;
}): Game {
  checkOptions("The game", options, GAME, ["name", "profile"]);
  const { name, profile } = options;
  checkName("A game's name", name);
  if (profile.keyType !== "string" && profile.keyType !== "player")
    refuse(`The profile "${profile.name}" is keyed by player id. Remove its "key".`);
  const entities = new Map<string, Entity>();
  let { config } = options;
  for (const entity of new Set([profile, ...(options.entities ?? [])])) {
    if (entities.has(entity.name)) {
      refuse(
        `The game lists two entities named "${entity.name}". Rename one, or list only the extended one.`,
      );
    }
    entities.set(entity.name, entity);
    config ??= entity.options.config;
    if (entity.options.config && entity.options.config !== config) {
      refuse(`Entity "${entity.name}" has another config schema than the rest of the game. Share one.`);
    }
  }
  // Frozen, so that a page's framework, such as Vue, does not put the declarations behind proxies.
  return noteGame(Object.freeze({ ...options, version: String(options.version ?? ""), entities, config }));
}

/** An address with its entity type. */
export type Resolved = Address & { readonly entity: Entity };

/** Checks an address that came from outside, and finds its entity type. */
export function resolve(game: Game, { type, key }: { type: unknown; key?: unknown }): Resolved {
  const entity = game.entities.get(type as string);
  if (!entity) {
    throw new MetaroomError(
      "NOT_FOUND",
      `The game has no entity type ${quote(type)}. List it in defineGame's "entities".`,
    );
  }
  return { entity, type: entity.name, key: checkKey(entity, key) };
}
