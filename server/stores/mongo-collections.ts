import type { mongo } from "mongoose";
import { STORED_TYPE } from "./addresses.ts";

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

/** One game's collections. */
export class Collections {
  readonly notes: mongo.Collection<NoteRow>;
  readonly #db: mongo.Db;
  readonly #prefix: string;
  readonly #prepared = new Map<string, Promise<unknown>>();

  constructor(db: mongo.Db, game: string) {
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
  async prepare(type: string): Promise<void> {
    await this.#once(type, () => this.of(type).createIndex({ wakeAt: 1 }, { sparse: true }));
  }

  async prepareNotes(): Promise<void> {
    await this.#once(NOTES, () =>
      this.notes.createIndexes([{ key: { kind: 1, id: 1 } }, { key: { kind: 1, player: 1, id: 1 } }]),
    );
  }

  #once(name: string, run: () => Promise<unknown>): Promise<unknown> {
    let running = this.#prepared.get(name);
    if (!running) {
      this.#prepared.set(name, (running = run()));
      running.catch(() => this.#prepared.delete(name));
    }
    return running;
  }
}
