/** Where pending commands wait out a reload: one record each, under the game and the player. */
import type { Address } from "../../shared/define/refs.ts";
import type { Json } from "../../shared/value.ts";

/** The part of the Web Storage API that a session needs. A write must be safe when it returns. */
export type CommandStorage = Pick<Storage, "length" | "key" | "getItem" | "setItem" | "removeItem">;

/** The layout of `StoredCommand`. A record in another format is left for the version that can read it. */
export const FORMAT = 1;

/**
 * A command with the `client` and `seq` by which the server will know it. Any tab that sends it uses those
 * two, so it runs once however many tabs try.
 */
export interface StoredCommand extends Address {
  readonly format: number;
  readonly client: string;
  readonly seq: number;
  /** Counts the client's commands on all entities. */
  readonly index: number;
  /** The server's time at the call, and never less than that of the client's command before. */
  readonly time: number;
  readonly name: string;
  readonly args: readonly [Json?];
  /** The revision that was confirmed when the command was first sent. Undefined while it is unsent. */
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

/** One player's stored commands for one game, from all tabs. */
export class StoredCommands {
  readonly #storage: CommandStorage;
  readonly #prefix: string;

  constructor(storage: CommandStorage, game: string, playerId: string) {
    this.#storage = storage;
    this.#prefix = `metaroom:${game}:pending:${playerId}:`;
  }

  /** Returns false if the storage has no room. */
  put(record: StoredCommand): boolean {
    try {
      this.#storage.setItem(this.#keyOf(record), JSON.stringify(record));
      return true;
    } catch {
      return false;
    }
  }

  /** Stores `since`. If the storage has no room for that, removes the record, which must never pass for unsent. */
  markSent(record: StoredCommand, since: number): void {
    if (!this.put({ ...record, since })) this.remove(record);
  }

  /** Reads the record again, since another tab may have marked it as sent or removed it. */
  reread(record: StoredCommand): StoredCommand | undefined {
    return this.#read(this.#keyOf(record));
  }

  remove(record: StoredCommand): void {
    this.#storage.removeItem(this.#keyOf(record));
  }

  /** All tabs' records, in the order of their calls. */
  all(): StoredCommand[] {
    return Array.from({ length: this.#storage.length }, (_, index) => this.#storage.key(index))
      .flatMap((key) => (key?.startsWith(this.#prefix) && this.#read(key)) || [])
      .sort((a, b) => a.time - b.time || a.index - b.index);
  }

  #keyOf({ client, index }: StoredCommand): string {
    return `${this.#prefix}${client}:${index}`;
  }

  #read(key: string): StoredCommand | undefined {
    try {
      const record = JSON.parse(this.#storage.getItem(key)!) as StoredCommand;
      return record.format === FORMAT && this.#keyOf(record) === key ? record : undefined;
    } catch {
      return undefined;
    }
  }
}
