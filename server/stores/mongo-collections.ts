import type { mongo } from "mongoose";
import { STORED_TYPE } from "./addresses.ts";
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
const NOTES = "_notes";

/** The driver's default is `{}`, whose inherited keys make an array named `constructor` load as bytes. */
const OPTIONS = { fieldsAsRaw: Object.create(null) as mongo.Document };

/** How long after a failure an index is tried again. */
const INDEX_RETRY_MS = 60_000;

/** One game's collections. */
export class Collections {
  readonly notes: mongo.Collection<NoteRow>;
  readonly #db: mongo.Db;
  readonly #prefix: string;
  readonly #warn: Warn;
  readonly #prepared = new Map<string, { readonly firstTry: Promise<void>; retryAt: number }>();

  constructor(db: mongo.Db, game: string, warn: Warn) {
    this.#warn = warn;
    this.#db = db;
    this.#prefix = `${game}.`;
    this.notes = db.collection(this.#prefix + NOTES);
  }

  of(type: string): mongo.Collection<EntityRow> {
    return this.#db.collection(this.#prefix + type, OPTIONS);
  }

  /** Every stored type, whichever process wrote it. */
  async types(): Promise<string[]> {
    const found = await this.#db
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
    return this.#index(type, [{ key: { wakeAt: 1 }, sparse: true }]);
  }

  prepareNotes(): Promise<void> {
    return this.#index(NOTES, [{ key: { kind: 1, id: 1 } }, { key: { kind: 1, player: 1, id: 1 } }]);
  }

  /** Never rejects, and only the first try is waited for: our indexes add speed, and no write needs them. */
  #index(name: string, indexes: mongo.IndexDescription[]): Promise<void> {
    const known = this.#prepared.get(name);
    if (known && performance.now() < known.retryAt) return known.firstTry;
    const create = async (): Promise<void> => {
      try {
        await this.of(name).createIndexes(indexes);
      } catch (error) {
        this.#prepared.get(name)!.retryAt = performance.now() + INDEX_RETRY_MS;
        this.#warn(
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
