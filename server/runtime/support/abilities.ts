/** What one process's rules can do, in a form that other processes compare with their own. */
import type { Entity } from "../../../shared/define/entity.ts";
import type { Game } from "../../../shared/define/game.ts";
import { mix } from "../../../shared/state/hash.ts";
import type { Shape } from "../../../shared/state/shape.ts";
import { isRecord } from "../../../shared/value.ts";
import { featureOf, indexesOf } from "./index-declarations.ts";
import { outlineOf, type EntityOutline } from "./outline.ts";

/** What the rules know of one entity type. */
export interface Abilities {
  readonly version: number;
  /** Such as `command buy`, `argument buy count`, `query top`, `field bag.level` and `action ship`. */
  readonly features: readonly string[];
  /** A hash of what each command accepts. */
  readonly args: Readonly<Record<string, number>>;
}

/** The keys of all objects within a JSON value. */
export function keysIn(value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [];
  return [...(Array.isArray(value) ? [] : Object.keys(value)), ...Object.values(value).flatMap(keysIn)];
}

/** The properties that a JSON Schema names, at any depth. */
function propertiesOf(schema: unknown): string[] {
  if (typeof schema !== "object" || schema === null) return [];
  const { properties } = schema as { properties?: unknown };
  return [
    ...(isRecord(properties) ? Object.keys(properties) : []),
    ...Object.values(schema).flatMap(propertiesOf),
  ];
}

function fieldsOf(shape: Shape | undefined, prefix: string): string[] {
  if (!shape || shape.kind === "primitive") return [];
  if (shape.kind !== "struct") return fieldsOf(shape.of, prefix);
  return shape.fields.flatMap(({ name, shape }) => [prefix + name, ...fieldsOf(shape, `${prefix}${name}.`)]);
}

function abilitiesOfType(entity: Entity, outline: EntityOutline, actions: readonly string[]): Abilities {
  const commands = Object.entries(outline.commands);
  const features = [
    ...commands.flatMap(([name, args]) => [
      `command ${name}`,
      ...propertiesOf(args).map((property) => `argument ${name} ${property}`),
    ]),
    ...Object.keys(outline.queries).map((name) => `query ${name}`),
    ...fieldsOf(entity.shape, "field "),
    ...fieldsOf(entity.transientShape, "field @transient."),
    ...indexesOf(entity).map(featureOf),
    ...actions.map((name) => `action ${name}`),
  ];
  return {
    version: outline.version,
    features: [...new Set(features)],
    args: Object.fromEntries(commands.map(([name, args]) => [name, mix(0, JSON.stringify(args))])),
  };
}

/** By entity type. `actions` are the names of the backend's actions. */
export function abilitiesOf(game: Game, actions: readonly string[]): Record<string, Abilities> {
  const types = Object.entries(outlineOf(game));
  return Object.fromEntries(
    types.map(([type, outline]) => [type, abilitiesOfType(game.entities.get(type)!, outline, actions)]),
  );
}
