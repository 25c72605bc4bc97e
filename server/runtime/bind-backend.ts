import type { Backend } from "../../shared/define/backend.ts";
import { refuse } from "../../shared/define/check.ts";
import type { Commands } from "../../shared/define/command.ts";
import type { Entity, EntityOptions, Migration } from "../../shared/define/entity.ts";
import type { Game } from "../../shared/define/game.ts";
import { idOf, type Address } from "../../shared/define/refs.ts";
import { isMetaroomError, messageOf, MetaroomError } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import { checkCommandMigrations } from "./entity/migrate-command.ts";
import { checkSchedules } from "./jobs/calendar.ts";
import { unguarded, type Guard } from "./support/guard.ts";
import { refuseUnextended } from "./support/unextended.ts";

/** Hears that an access predicate threw. The player is then kept out, and is not told why. */
type OnFault = (address: Address, error: MetaroomError, playerId: string) => void;

/** An entity's options, with the guard around those functions that do not run as commands. */
function guardOptions({ name, options }: Entity, guard: Guard, onFault: OnFault): EntityOptions {
  const { access, migrations = {} } = options;
  const guarded = Object.entries(migrations).map(([step, migrate]): [string, Migration] => [
    step,
    (state) => guard(name, `@migration.${step}`, state as Json, () => migrate(state)),
  ]);
  const checked = { ...options, migrations: Object.fromEntries(guarded) };
  if (typeof access !== "function") return checked;
  return {
    ...checked,
    access(context) {
      const address = { type: name, key: context.key };
      try {
        return guard(idOf(address), "@access", context.playerId, () => access(context));
      } catch (cause) {
        const problem = `The "access" of "${name}" threw: ${messageOf(cause)}`;
        onFault(
          address,
          isMetaroomError(cause) ? cause : new MetaroomError("COMMAND_FAILED", problem, { cause }),
          context.playerId,
        );
        return false;
      }
    },
  };
}

/** The game with the handlers from its server-only module in place. */
export function bindBackend(
  game: Game,
  { handlers = [], schedules }: Backend,
  guard = unguarded,
  onFault: OnFault = () => {},
): Game {
  refuseUnextended(game);
  const stray = handlers.find(({ type }) => !game.entities.has(type));
  if (stray) refuse(`The backend implements "${stray.type}", which the game does not list in "entities".`);
  checkSchedules(schedules);
  const entities = new Map<string, Entity>();
  for (const [type, entity] of game.entities) {
    checkCommandMigrations(entity);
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
    entities.set(type, { ...entity, commands, options: guardOptions(entity, guard, onFault) });
  }
  return { ...game, entities, profile: entities.get(game.profile.name)! };
}
