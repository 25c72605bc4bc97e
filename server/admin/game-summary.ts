import type { Command } from "../../shared/define/command.ts";
import type { Entity } from "../../shared/define/entity.ts";
import type { Game } from "../../shared/define/game.ts";
import { indexesOf } from "../runtime/support/index-declarations.ts";
import { jsonSchemaOf } from "../runtime/support/outline.ts";
import type { CommandSummary, EntitySummary, GameSummary } from "./shapes.ts";

function describeCommand({ name, mode, serverOnly = false, args }: Command): CommandSummary {
  return { name, mode, serverOnly, takesArgs: args !== undefined, schema: args && jsonSchemaOf(args) };
}

function describeEntity(entity: Entity): EntitySummary {
  const indexes = indexesOf(entity).map(
    ({ name, options: { order = "asc", unique = false, group, season } }) => ({
      name,
      order: [order].flat(),
      unique,
      hasGroup: group !== undefined,
      hasSeason: season !== undefined,
    }),
  );
  return { keyType: entity.keyType, indexes };
}

export function summarize(
  { name, profile, entities }: Game,
  build: string,
  providers: readonly string[],
): GameSummary {
  const byType = <T>(describe: (entity: Entity) => T): Record<string, T> =>
    Object.fromEntries(Array.from(entities, ([type, entity]) => [type, describe(entity)]));
  return {
    name,
    build,
    profile: profile.name,
    commands: byType(({ commands }) =>
      Object.values(commands)
        .filter(({ mode }) => mode !== "local")
        .map(describeCommand),
    ),
    entities: byType(describeEntity),
    providers,
  };
}
