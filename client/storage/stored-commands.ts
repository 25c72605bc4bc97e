/** Where pending commands wait out a reload: one record each, under the game and the player. */
import type { Address } from "../../shared/define/refs.ts";
import type { Json } from "../../shared/value.ts";

/** The part of the Web Storage API that a session needs. A write must be safe when it returns. */
export type CommandStorage = Pick<Storage, "length" | "key" | "getItem" | "setItem" | "removeItem">;

/** The layout of `Kept`. Records of another are left for the Metaroom that knows it. */
export const FORMAT = 1;

/**
 * A command with the client's name and number under which the server will know it. Whoever sends it sends
 * those, so it runs once however many tabs try.
 */
export interface Kept extends Address {
  readonly format: number;
  readonly client: string;
  readonly seq: number;
  /** Counts the client's commands on all entities. */
  readonly index: number;
  /** The server's time at the call, and never less than that of the client's command before. */
  readonly time: number;
  readonly name: string;
  readonly args: readonly [Json?];
  /** Set before it is first sent, to the revision of that moment. */
  readonly since?: number | undefined;
}

export function defaultStorage(): CommandStorage | undefined {
  try {
    return typeof document === "undefined" ? undefined : localStorage;
  } catch {
    // The user has blocked this site's storage.
    return undefined;
  }
}

export class Shelf {
  readonly #storage: CommandStorage;
  readonly #prefix: string;

  constructor(storage: CommandStorage, game: string, playerId: string) {
    this.#storage = storage;
    this.#prefix = `metaroom:${game}:pending:${playerId}:`;
  }

  /** False if the storage has no room. */
  put(record: Kept): boolean {
    try {
      this.#storage.setItem(this.#keyOf(record), JSON.stringify(record));
      return true;
    } catch {
      return false;
    }
  }

  /** Notes that it is being sent. With no room for that it goes, since it must never pass for unsent. */
  mark(record: Kept, since: number): void {
    if (!this.put({ ...record, since })) this.remove(record);
  }

  /** The record as it is now, when another tab may have sent or finished it. */
  reread(record: Kept): Kept | undefined {
    return this.#read(this.#keyOf(record));
  }

  remove(record: Kept): void {
    this.#storage.removeItem(this.#keyOf(record));
  }

  /** All tabs' records, in the order of their calls. */
  all(): Kept[] {
    return Array.from({ length: this.#storage.length }, (_, index) => this.#storage.key(index))
      .flatMap((key) => (key?.startsWith(this.#prefix) && this.#read(key)) || [])
      .sort((a, b) => a.time - b.time || a.index - b.index);
  }

  #keyOf({ client, index }: Kept): string {
    return `${this.#prefix}${client}:${index}`;
  }

  #read(key: string): Kept | undefined {
    try {
      const record = JSON.parse(this.#storage.getItem(key)!) as Kept;
      return record.format === FORMAT && this.#keyOf(record) === key ? record : undefined;
    } catch {
      return undefined;
    }
  }
}
