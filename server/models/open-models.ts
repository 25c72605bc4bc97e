import mongoose, { type Connection, type HydratedDocument, type Model, type mongo } from "mongoose";
import type { Entity } from "../../shared/define/entity.ts";
import { isEntity, isGame, type Game } from "../../shared/define/game.ts";
import { isMetaroomError, messageOf, MetaroomError, quote } from "../../shared/errors.ts";
import { collectionName, NOTES, type NoteRow } from "../stores/mongo-collections.ts";
import { announceEdit } from "../stores/mongo-edits.ts";
import { entitySchema, modelOf } from "../stores/mongo-schemas.ts";
import { startError } from "../stores/mongo-start-errors.ts";
import { readUri } from "../stores/mongo-uri.ts";
import { refuseUnsafeCalls } from "./refusals.ts";
import { guardSaves } from "./saves.ts";
import { guardUpdates, type Announce } from "./updates.ts";

/** A state as MongoDB holds it and `lean()` gives it: each `Map` is an object. */
export type Stored<T> =
  T extends Map<string, infer Item>
    ? Record<string, Stored<Item>>
    : T extends object
      ? { [K in keyof T]: Stored<T[K]> }
      : T;

/** An entity's document. Only `state` may be changed. */
export interface EntityRecord<E extends Entity> {
  /** The entity's key. */
  _id: E["types"]["key"];
  /** The state as it is stored: maps are objects, and their keys are escaped as by `escapeKey`. */
  state: Stored<E["types"]["state"]>;
  /** The version of the state. It is lower than the entity's until a server has migrated the document. */
  version: number;
  /** Counts the writes. */
  revision: number;
  /** When the entity has a reminder or a message to attend to, in epoch milliseconds. */
  wakeAt?: number;
}

/** The Mongoose model of one type of entity. In its documents, as in a handler, a map is a `Map`. */
export type EntityModel<E extends Entity> = Model<
  EntityRecord<E>,
  object,
  object,
  object,
  HydratedDocument<Omit<EntityRecord<E>, "state"> & { state: E["types"]["state"] }>
>;

/** A game's Mongoose models. */
export interface Models {
  /** The model of one of the game's entities. */
  of<E extends Entity>(entity: E): EntityModel<E>;
  /** For sessions, and for models of your own. */
  readonly connection: Connection;
  /** Closes the connection, unless it was handed in. */
  close(): Promise<void>;
}

function invalid(problem: string): never {
  throw new MetaroomError("INVALID_ARGS", problem);
}

async function connect(uri: string): Promise<Connection> {
  const connection = mongoose.createConnection();
  // Failures reach the caller of each operation; an event without a listener would end the process.
  connection.on("error", () => {});
  try {
    // The store's other time-outs are left out, since a report may take long.
    const { serverSelectionTimeoutMS } = readUri(uri).defaults;
    return await connection.openUri(uri, serverSelectionTimeoutMS ? { serverSelectionTimeoutMS } : {});
  } catch (error) {
    await connection.destroy().catch(() => {});
    throw isMetaroomError(error) ? error : startError(error, uri);
  }
}

/** The edit is stored by then, so a failure here must not make a script repeat it. */
function announcer(notes: mongo.Collection<NoteRow>, type: string): Announce {
  return (session) =>
    announceEdit(notes, type, session ?? undefined).catch((error: unknown) => {
      if (session?.inTransaction()) throw error;
      process.emitWarning(
        `The edit is stored, but a loaded ${type} notices it only at its next write: ${messageOf(error)}`,
      );
    });
}

/**
 * Opens a game's entities in MongoDB as Mongoose models. Their saves and updates are checked against the entities'
 * declarations, and are safe while servers run. `where` is the servers' `MONGO_URI`, or a connection to that database.
 */
export async function openModels(game: Game, where: string | Connection): Promise<Models> {
  if (!isGame(game)) invalid("openModels() takes what defineGame() returns as its first argument.");
  const isOwn = typeof where === "string";
  if (!isOwn && typeof where?.asPromise !== "function")
    invalid(`openModels() takes a MongoDB URI or a Mongoose connection, not ${quote(where)}.`);
  const connection = isOwn ? await connect(where) : await where.asPromise();
  if (!connection.db) invalid("The Mongoose connection is not open. Connect it first.");
  const { w = "majority", journal: j = true } = connection.getClient().options.writeConcern ?? {};
  const notes = connection.db.collection<NoteRow>(collectionName(game.name, NOTES));

  function build(entity: Entity): unknown {
    const schema = entitySchema(connection.base, entity, { writeConcern: { w, j } });
    const announce = announcer(notes, entity.name);
    refuseUnsafeCalls(schema);
    guardUpdates(schema, entity, announce);
    guardSaves(schema, entity, announce);
    return modelOf(connection, collectionName(game.name, entity.name), schema);
  }

  const models = new Map<string, unknown>();
  return {
    connection,
    of<E extends Entity>(given: E): EntityModel<E> {
      const entity = isEntity(given) ? game.entities.get(given.name) : undefined;
      if (!entity)
        invalid(`of() takes an entity of the game "${game.name}": ${[...game.entities.keys()].join(", ")}.`);
      if (!models.has(entity.name)) models.set(entity.name, build(entity));
      return models.get(entity.name) as EntityModel<E>;
    },
    close: async () => void (isOwn && (await connection.destroy())),
  };
}
