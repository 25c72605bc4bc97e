/** What a game's rules declare, as plain JSON, so that two versions of them can be compared. */
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import type { Command } from "../../../shared/define/command.ts";
import type { Entity } from "../../../shared/define/entity.ts";
import type { Game } from "../../../shared/define/game.ts";
import type { Shape } from "../../../shared/state/shape.ts";
import type { Json } from "../../../shared/value.ts";

/** A primitive is the name of its type. */
export type StateOutline =
  | string
  | { readonly array: StateOutline }
  | { readonly map: StateOutline }
  | { readonly fields: Readonly<Record<string, StateOutline>> };

/** The JSON Schema of a command's arguments: `null` if it takes none, `true` if its library cannot describe them. */
export type ArgsOutline = Json;

export interface EntityOutline {
  readonly version: number;
  readonly key: string;
  readonly state: StateOutline;
  /** Those that the server runs, by name. */
  readonly commands: Readonly<Record<string, ArgsOutline>>;
  readonly queries: Readonly<Record<string, ArgsOutline>>;
}

/** Each entity type by its name. */
export type Outline = Readonly<Record<string, EntityOutline>>;

export function versionOf(entity: Entity): number {
  return entity.options.version ?? 1;
}

/** What a schema accepts, if its library can say so. */
export function jsonSchemaOf(schema: StandardSchemaV1): Record<string, unknown> | undefined {
  try {
    return (schema as unknown as StandardJSONSchemaV1)["~standard"].jsonSchema.input({
      target: "draft-2020-12",
    });
  } catch {
    // The library has no JSON Schema, or none for this type.
    return undefined;
  }
}

function outlineOfState(shape: Shape): StateOutline {
  if (shape.kind === "primitive") return shape.type;
  if (shape.kind === "struct")
    return {
      fields: Object.fromEntries(shape.fields.map((field) => [field.name, outlineOfState(field.shape)])),
    };
  return shape.kind === "array" ? { array: outlineOfState(shape.of) } : { map: outlineOfState(shape.of) };
}

function outlineOfCommands(commands: Record<string, Command>): Record<string, ArgsOutline> {
  const argsOf = ({ args }: Command): ArgsOutline =>
    args ? (JSON.parse(JSON.stringify(jsonSchemaOf(args) ?? true)) as Json) : null;
  const onServer = Object.values(commands).filter(({ mode }) => mode !== "local");
  return Object.fromEntries(onServer.map((command) => [command.name, argsOf(command)]));
}

export function outlineOf(game: Game): Outline {
  const entities = Array.from(game.entities.values(), (entity): [string, EntityOutline] => [
    entity.name,
    {
      version: versionOf(entity),
      key: entity.keyType,
      state: outlineOfState(entity.shape),
      commands: outlineOfCommands(entity.commands),
      queries: outlineOfCommands(entity.queries),
    },
  ]);
  return Object.fromEntries(entities);
}
