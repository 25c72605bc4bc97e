import type { Backend } from "../../shared/define/backend.ts";
import { refuse } from "../../shared/define/check.ts";
import type { Commands } from "../../shared/define/command.ts";
import type { Entity } from "../../shared/define/entity.ts";
import type { Game } from "../../shared/define/game.ts";

/** The game with the handlers from its server-only module in place. */
export function bindBackend(game: Game, { handlers = [] }: Backend): Game {
  const stray = handlers.find(({ type }) => !game.entities.has(type));
  if (stray) refuse(`The backend implements "${stray.type}", which the game does not list in "entities".`);
  const entities = new Map<string, Entity>();
  for (const [type, entity] of game.entities) {
    const commands = Object.create(null) as Commands;
    for (const [name, command] of Object.entries(entity.commands)) {
      const run =
        command.run ?? handlers.find((found) => found.type === type && found.handlers[name])?.handlers[name];
      if (!run)
        refuse(
          `Entity "${type}": command "${name}" has no handler. Give it "run", or supply one with implement() in the backend.`,
        );
      commands[name] = { ...command, run };
    }
    entities.set(type, { ...entity, commands });
  }
  return { ...game, entities, profile: entities.get(game.profile.name)! };
}
