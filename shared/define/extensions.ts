/** Notices a game that lists an entity in place of the one that `extend` made from it. */
import type { Entity } from "./entity.ts";

/** As much of a game as matters here. */
interface Game {
  readonly entities: ReadonlyMap<string, Entity>;
}

/** What a game lacks because it lists a base. */
export interface Omission {
  readonly base: Entity;
  readonly extension: Entity;
}

const extensionsOf = new WeakMap<Entity, Entity[]>();
/** The entities that some game lists. */
const listed = new WeakSet<Entity>();
/** Only what was extended before the game was defined, since the game could not have listed anything later. */
const candidatesOf = new WeakMap<Game, Omission[]>();

/** The extensions of an entity, and theirs. */
const descendantsOf = (entity: Entity): Entity[] =>
  (extensionsOf.get(entity) ?? []).flatMap((extension) => [extension, ...descendantsOf(extension)]);

export function noteExtension(base: Entity, extension: Entity): Entity {
  extensionsOf.set(base, [...(extensionsOf.get(base) ?? []), extension]);
  return extension;
}

export function noteGame<G extends Game>(game: G): G {
  const entities = [...game.entities.values()];
  for (const entity of entities) listed.add(entity);
  candidatesOf.set(
    game,
    entities.flatMap((base) => descendantsOf(base).map((extension) => ({ base, extension }))),
  );
  return game;
}

/** The extensions of the game's entities that no game has. One that another game lists is meant for that game. */
export function omissionsOf(game: Game): Omission[] {
  return (candidatesOf.get(game) ?? []).filter(
    ({ extension }) => ![extension, ...descendantsOf(extension)].some((entity) => listed.has(entity)),
  );
}
