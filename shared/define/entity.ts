import type { StandardSchemaV1 } from "@standard-schema/spec";
import { shapeOf, type Immutable, type SchemaClass, type StateOf, type StructShape } from "../state/shape.ts";
import type { ActionTypes } from "./actions.ts";
import { buildCommands, buildQueries, checkEntityOptions, checkName } from "./check.ts";
import type { CommandBuilder, Commands, Input, Output, Queries, QueryBuilder } from "./command.ts";
import type { ReadContext, ServerContext, Spec } from "./context.ts";
import { extendOptions } from "./extend.ts";
import { noteExtension } from "./extensions.ts";
import type { Indexes } from "./indexes.ts";
import { createRef, type Ref } from "./refs.ts";

/** How many entities a type has: any number under text or integer keys, one in all, or one for each player. */
export type KeyType = "string" | "integer" | "single" | "player";

/**
 * Who may subscribe and send commands. `"owner"`: the player whose id is the key, or starts it as in
 * `"<playerId>:7"`. `"open"`: every player. A function decides anew after each change.
 */
export type Access<X extends Spec = Spec> =
  | "owner"
  | "open"
  | ((context: { playerId: string; key: X["key"]; state: Immutable<X["state"]> }) => boolean);

/** A function that the server runs as a command of its own, with no arguments. */
type Hook<X extends Spec> = (context: ServerContext<X>) => void;

/** What an entity does. `extend` takes the same. */
export interface Behaviour<
  X extends Spec = Spec,
  C extends Commands = Commands,
  Q extends Queries = Queries,
  I = Indexes<X>,
> {
  /**
   * Who may subscribe and send commands. The default, `"owner"`, admits the player whose id is the key, or starts it
   * as in `"ann:7"`. `"open"` admits every player. A function is asked again after each change.
   */
  access?: Access<X>;
  /** The ways to change the state: `(command) => ({ buy: command({ args, run }) })`. */
  commands?: (command: CommandBuilder<X>) => C;
  /** Named ways to read the state: `(query) => ({ total: query({ run }) })`. */
  queries?: (query: QueryBuilder<X>) => Q;
  /** Sorted lists of all entities of this type, by name: for unique names, searches and leaderboards. */
  indexes?: I;
  /**
   * Names the players, 1,000 at most, of whom this entity's subscribers may see whether they are online. A handle has
   * the result as `online`. It runs on the server, and again when a field of `state` that it read has changed.
   */
  presence?: (context: { state: Immutable<X["state"]>; key: X["key"] }) => Iterable<string | undefined>;
  /** Runs once, on the server, before the entity is first stored. */
  init?: Hook<X>;
  /** Runs on the server each time that the entity is loaded. */
  onActivate?: Hook<X>;
  /** Runs before an orderly unload; a killed process runs nothing. */
  onDeactivate?: Hook<X>;
  /** Runs when `playerId` gets a first subscription. */
  onJoin?: Hook<X>;
  /** Runs when `playerId` loses the last one. */
  onLeave?: Hook<X>;
  /** Each runs `every` so many milliseconds while the entity is loaded. */
  timers?: Record<string, { every: number; run: Hook<X> }>;
  /** After each change, a trigger whose condition holds runs as a follow-up command, and should end it. */
  triggers?: Record<string, { when: (context: ReadContext<X>) => boolean; run: Hook<X> }>;
}

/** What an entity holds and raises. */
interface Declarations<S, K, L, T, Config, Services, Events, Rejection, Actions> {
  /** A `schema()` of `@colyseus/schema`. It gives the state's type, and how the state is sent and stored. */
  state: S;
  /**
   * `"player"`: one entity for each player, whose id is its key. `"single"`: one in all. With `"string"`, the
   * default, and `"integer"` there are any number.
   */
  key?: K;
  /** `"server"`: only handlers and server code bring one into being. Otherwise a subscriber with access does too. */
  createdBy?: "anyone" | "server";
  /** The client-only state that `local` commands change. */
  local?: L;
  /** Server-side state that lasts while the entity is loaded. */
  transient?: T;
  /** The game's config schema, if handlers read `config`. */
  config?: Config;
  /** `services<MyServices>()`, if handlers call them. */
  services?: ServiceTypes<Services>;
  /** `actions<MyActions>()`, if handlers start them. */
  actions?: ActionTypes<Actions>;
  /** Each event's payload schema, or `null` for none. */
  events?: Events;
  /** The codes that `reject` takes. Any, unless given. */
  rejections?: readonly Rejection[];
  /** The state's version, from 1. Raise it together with a migration. */
  version?: number;
  /** `migrations[n]` turns the stored state of version n - 1, as JSON, into version n. */
  migrations?: Record<number, Migration>;
  /**
   * `commandMigrations[n]` says what became of the commands of version n - 1, by their names then. It applies to
   * reminders and messages that are pending, and to the commands of pages with earlier rules.
   */
  commandMigrations?: Record<number, Record<string, CommandMigration>>;
}

/** Changes the stored state in place, or returns a new one. Maps are plain objects here. */
export type Migration = (state: Record<string, unknown>) => Record<string, unknown> | void;

/** A command's new name, a function that turns its old arguments into the new ones, or both. */
export type CommandMigration =
  string | ((args: never) => unknown) | { readonly name?: string; readonly args?: (args: never) => unknown };

/** What `services<T>()` returns. It only carries `T` into the handlers' types. */
export interface ServiceTypes<Services> {
  /** For type inference only; there is no value. */
  readonly types?: Services;
}

/** Declares the type of the services that an entity's handlers call. `defineBackend` supplies them. */
export function services<Services extends object>(): ServiceTypes<Services> {
  return {};
}

/** Each event's payload schema by name, or `null` for an event without a payload. */
type EventSchemas = Record<string, StandardSchemaV1 | null>;
/** The declarations of any entity, with their exact types forgotten. */
type AnyDeclarations = Declarations<
  SchemaClass,
  KeyType,
  SchemaClass,
  SchemaClass,
  StandardSchemaV1,
  unknown,
  EventSchemas,
  string,
  unknown
>;
/** The options of any entity, with their exact types forgotten. */
export type EntityOptions = AnyDeclarations & Behaviour;

/** A type of entity, as the engine sees it. */
export interface Entity {
  /** The name of the type, under which its entities are stored. */
  readonly name: string;
  /** `Profile`, to start a sentence. */
  readonly title: string;
  /** The option `key`, or its default. */
  readonly keyType: KeyType;
  /** The engine's description of `state`. */
  readonly shape: StructShape;
  /** The engine's description of `local`, if that is declared. */
  readonly localShape: StructShape | undefined;
  /** The engine's description of `transient`, if that is declared. */
  readonly transientShape: StructShape | undefined;
  /** What `defineEntity` and each `extend` were given, merged. */
  readonly options: EntityOptions;
  /** The declared commands by name. */
  readonly commands: Commands;
  /** The declared queries by name. */
  readonly queries: Queries;
  /** The declared indexes by name. */
  readonly indexes: Indexes;
  /** For type inference only; there is no value. */
  readonly types: Spec;
}

/** What `defineEntity` returns. */
export interface DefinedEntity<
  X extends Spec,
  C extends Commands,
  Q extends Queries,
  I extends Indexes = Indexes,
> extends Entity {
  /** The declared commands by name. To run one, call it on a handle or bind it on a `ref`. */
  readonly commands: C;
  /** The declared queries by name. To ask one, call it on a handle or on `session.entity(ref)`. */
  readonly queries: Q;
  /** The declared indexes by name. To read one, use `session.index` or `server.index`. */
  readonly indexes: I;
  /** For types such as `Context<(typeof entity)["types"]>`; there is no value. */
  readonly types: X;
  /** A reference to the entity with this key. It loads nothing. A `"single"` entity takes no key. */
  ref(...key: X["key"] extends "main" ? [] : [key: X["key"]]): Ref<DefinedEntity<X, C, Q, I>>;
  /**
   * The same entity type with more behaviour. Commands that refer to their own type, or two types that
   * refer to each other, refer to the shorter definition; the game lists the longest.
   *
   * A hook runs after the base's hook of the same name, in the same command. `access`, `presence`, and a timer,
   * trigger or index whose name the base has, replace the base's. An option that is `undefined` changes nothing.
   */
  extend<
    MoreC extends Commands = Record<never, never>,
    MoreQ extends Queries = Record<never, never>,
    MoreI extends Indexes<X> = Indexes<X>,
  >(
    behaviour: Behaviour<X, MoreC, MoreQ, MoreI>,
  ): DefinedEntity<X, C & MoreC, Q & MoreQ, Named<I> & Named<MoreI>>;
}

/** Without the signature that stands for any name, which is all that an entity with no indexes has. */
type Named<I> = {
  [Name in keyof I as string extends Name ? never : Name]: I[Name];
} extends infer Found extends Indexes
  ? Found
  : never;

/** The type of `local` or `transient`, which an entity may leave undeclared. */
type SideOf<S> = S extends SchemaClass ? StateOf<S> : undefined;

/** The `Spec` that follows from the options of `defineEntity`. `(typeof entity)["types"]` is the short way to it. */
export interface SpecOf<
  S extends SchemaClass,
  K,
  L,
  T,
  Config,
  Services,
  Events,
  Rejection extends string,
  Actions = Record<never, never>,
> {
  /** What handlers get as `state`. */
  state: StateOf<S>;
  /** What `local` commands get as `local`; `undefined` if it is not declared. */
  local: SideOf<L>;
  /** What server handlers get as `transient`; `undefined` if it is not declared. */
  transient: SideOf<T>;
  /** What tells the entities of this type apart. A `"single"` entity's key is `"main"`. */
  key: K extends "integer" ? number : K extends "single" ? "main" : string;
  /** What handlers get as `config`. */
  config: Output<Config>;
  /** The services as the backend supplies them. */
  services: Services;
  /** The actions as the backend supplies them. */
  actions?: Actions;
  /** Each event's payload, by name. */
  events: { [Name in keyof Events]: Input<Events[Name]> };
  /** The codes that `reject` takes. */
  rejection: Rejection;
}

/** Defines a type of entity: a state, and the commands that change it. */
export function defineEntity<
  S extends SchemaClass,
  K extends KeyType = "string",
  L extends SchemaClass | undefined = undefined,
  T extends SchemaClass | undefined = undefined,
  Config extends StandardSchemaV1 | undefined = undefined,
  Services = Record<never, never>,
  Events extends EventSchemas = Record<string, StandardSchemaV1>,
  const Rejection extends string = string,
  C extends Commands = Record<never, never>,
  Q extends Queries = Record<never, never>,
  Actions = Record<never, never>,
  I extends Indexes<SpecOf<S, K, L, T, Config, Services, Events, Rejection, Actions>> = Indexes<
    SpecOf<S, K, L, T, Config, Services, Events, Rejection, Actions>
  >,
>(
  name: string,
  options: Declarations<S, K, L, T, Config, Services, Events, Rejection, Actions> &
    Behaviour<NoInfer<SpecOf<S, K, L, T, Config, Services, Events, Rejection, Actions>>, C, Q, I>,
): DefinedEntity<SpecOf<S, K, L, T, Config, Services, Events, Rejection, Actions>, C, Q, Named<I>>;
export function defineEntity(name: string, options: EntityOptions): unknown {
  checkName("An entity's name", name);
  return build(name, options, {});
}

function build(name: string, options: EntityOptions, inherited: Partial<Entity>): Entity {
  const where = `Entity "${name}"`;
  checkEntityOptions(where, options);
  const entity = {
    name,
    title: name[0]!.toUpperCase() + name.slice(1),
    keyType: options.key ?? "string",
    shape: shapeOf(options.state, `${where}: state`),
    localShape: options.local && shapeOf(options.local, `${where}: local`),
    transientShape: options.transient && shapeOf(options.transient, `${where}: transient`),
    options,
    commands: buildCommands(where, options, inherited.commands),
    queries: buildQueries(where, options, inherited.queries),
    indexes: options.indexes ?? {},
    ref: (key: unknown): Ref => createRef(entity, key),
    extend: (more: unknown): Entity =>
      noteExtension(entity, build(name, extendOptions(where, options, more), entity)),
  } as unknown as Entity;
  return entity;
}
