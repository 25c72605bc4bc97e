import type { Connection, IndexDefinition, IndexOptions, Model, mongo } from "mongoose";
import type { Entity } from "../../shared/define/entity.ts";
import { STORED_TYPE } from "./addresses.ts";
import { entitySchema, modelOf, noteSchema } from "./mongo-schemas.ts";
import type { Warn } from "./warnings.ts";

export interface EntityRow {
  _id: string | number;
  [field: string]: unknown;
}

export interface NoteRow {
  _id: string;
  kind: string;
  id: string;
  player?: string;
  /** JSON text, since its keys may be ones that MongoDB cannot hold. */
  body: string;
}

/** No game's entity type starts with an underscore. */
export const NOTES = "_notes";

export const collectionName = (game: string, type: string): string => `${game}.${type}`;

/** The driver's default is `{}`, whose inherited keys make an array named `constructor` load as bytes. */
const OPTIONS = { fieldsAsRaw: Object.create(null) as mongo.Document };

/** How long after a failure an index is tried again. */
const INDEX_RETRY_MS = 60_000;

export interface CollectionsParts {
  readonly connection: Connection;
  /** It carries the write concern. */
  readonly db: mongo.Db;
  readonly game: string;
  readonly entities: ReadonlyMap<string, Entity> | undefined;
  readonly warn: Warn;
}

/**
 * One game's collections. Their Mongoose models make them and their indexes, and never drop one. Reads and writes go
 * straight to the driver, since the runtime has checked the values already.
 */
export class Collections {
  readonly notes: mongo.Collection<NoteRow>;
  readonly #parts: CollectionsParts;
  readonly #prefix: string;
  readonly #models = new Map<string, Model<unknown>>();
  readonly #prepared = new Map<string, { readonly firstTry: Promise<void>; retryAt: number }>();

  constructor(parts: CollectionsParts) {
    this.#parts = parts;
    this.#prefix = collectionName(parts.game, "");
    this.notes = parts.db.collection(this.#prefix + NOTES);
  }

  of(type: string): mongo.Collection<EntityRow> {
    return this.#parts.db.collection(this.#prefix + type, OPTIONS);
  }

  /** Every stored type, whichever process wrote it. */
  async types(): Promise<string[]> {
    const found = await this.#parts.db
      .listCollections({}, { nameOnly: true, authorizedCollections: true })
      .toArray();
    return found
      .filter(({ name, type }) => type === "collection" && name.startsWith(this.#prefix))
      .map(({ name }) => name.slice(this.#prefix.length))
      .filter((type) => STORED_TYPE.test(type))
      .sort();
  }

  /** Makes the collection and its index ahead of the first write, which may be in a transaction. */
  prepare(type: string): Promise<void> {
    return this.#index(type);
  }

  prepareNotes(): Promise<void> {
    return this.#index(NOTES);
  }

  /** Makes indexes beside those of the type's schema. */
  async addIndexes(type: string, toCreate: [IndexDefinition, IndexOptions][]): Promise<void> {
    await this.#modelOf(type).createIndexes({ toCreate } as object);
  }

  #modelOf(name: string): Model<unknown> {
    const { connection, db, entities } = this.#parts;
    if (!this.#models.has(name)) {
      const { w, journal: j, wtimeoutMS: wtimeout } = db.writeConcern ?? {};
      const options = { writeConcern: { w, j, wtimeout } };
      const { base } = connection;
      const schema =
        name === NOTES ? noteSchema(base, options) : entitySchema(base, entities?.get(name), options);
      this.#models.set(name, modelOf(connection, this.#prefix + name, schema));
    }
    return this.#models.get(name)!;
  }

  /** Never rejects, and only the first try is waited for: our indexes add speed, and no write needs them. */
  #index(name: string): Promise<void> {
    const known = this.#prepared.get(name);
    if (known && performance.now() < known.retryAt) return known.firstTry;
    const create = async (): Promise<void> => {
      try {
        await this.#modelOf(name).createIndexes();
      } catch (error) {
        this.#prepared.get(name)!.retryAt = performance.now() + INDEX_RETRY_MS;
        this.#parts.warn(
          "MongoDB did not make an index, so look-ups may be slow. Remove the cause; it is tried again every minute",
          this.#prefix + name,
          error,
        );
      }
    };
    const thisTry = create();
    const firstTry = known?.firstTry ?? thisTry;
    this.#prepared.set(name, { firstTry, retryAt: Infinity });
    return firstTry;
  }
}
