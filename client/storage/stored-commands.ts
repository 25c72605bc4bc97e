/** Where pending commands wait out a reload: one record each, under the game, the player and the deployment. */
import type { Address } from "../../shared/define/refs.ts";
import type { Json } from "../../shared/value.ts";

/** The part of the Web Storage API that a session needs. A write must be safe when it returns. */
export type CommandStorage = Pick<Storage, "length" | "key" | "getItem" | "setItem" | "removeItem">;

/**
 * The layout of `StoredCommand`. A record in another format is left for the version that can read it. Format 2 has
 * the same members. It keeps a record from an SDK that knows no `version`, where that would change its meaning.
 */
export type Format = 1 | 2;

/**
 * A command with the `client` and `seq` by which the server will know it. Any tab that sends it uses those
 * two, so it runs once however many tabs try.
 */
export interface StoredCommand extends Address {
  /** The start of the record's key, which names its deployment. It is not written into the record. */
  readonly scope: string;
  readonly format: Format;
  readonly client: string;
  readonly seq: number;
  /** Counts the client's commands on all entities. */
  readonly index: number;
  /** The server's time at the call, and never less than that of the client's command before. */
  readonly time: number;
  /** The entity's `version` in the rules that made the command. The first release stored none. */
  readonly version?: number | undefined;
  readonly name: string;
  readonly args: readonly [Json?];
  /** The revision that was confirmed when the command was first sent. Undefined while it is unsent. */
  readonly since?: number | undefined;
  /** The server's time when a session first joined and had to leave the command undelivered. */
  readonly stuckAt?: number;
}

/** An unsent record is padded by this much, so that a full storage still has room for its `since`. */
const ROOM_FOR_SINCE = " ".repeat(20);

const keyOf = ({ scope, client, index }: StoredCommand): string => `${scope}${client}:${index}`;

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
  /** The `scope` of the commands for this session's deployment. */
  readonly scope: string;
  readonly #storage: CommandStorage;
  /** Starts every `scope`. It is the whole `scope` of a record from an SDK that knew no deployments. */
  readonly #prefix: string;

  constructor(storage: CommandStorage, game: string, playerId: string, deployment: string) {
    this.#storage = storage;
    this.#prefix = `metaroom:${game}:pending:${playerId}:`;
    this.scope = `${this.#prefix}${deployment}:`;
  }

  /** Returns false if the storage has no room. */
  put(record: StoredCommand): boolean {
    try {
      const text = JSON.stringify({ ...record, scope: undefined });
      this.#storage.setItem(keyOf(record), record.since === undefined ? text + ROOM_FOR_SINCE : text);
      return true;
    } catch {
      return false;
    }
  }

  /** Stores `since`. If the storage refuses, removes the record, which must never pass for unsent, and returns false. */
  markSent(record: StoredCommand, since: number): boolean {
    if (this.put({ ...record, since })) return true;
    this.remove(record);
    return false;
  }

  /** Reads the record again, since another tab may have marked it as sent or removed it. */
  reread(record: StoredCommand): StoredCommand | undefined {
    return this.#read(keyOf(record));
  }

  remove(record: StoredCommand): void {
    this.#storage.removeItem(keyOf(record));
  }

  /** All tabs' records for all deployments, in the order of their calls. */
  all(): StoredCommand[] {
    return Array.from({ length: this.#storage.length }, (_, index) => this.#storage.key(index))
      .flatMap((key) => (key?.startsWith(this.#prefix) && this.#read(key)) || [])
      .sort((a, b) => a.time - b.time || a.index - b.index);
  }

  /**
   * Returns the record if this deployment may send it. One that names no deployment is moved to this one,
   * or sent from where it is if the storage has no room for the move.
   */
  claim(record: StoredCommand): StoredCommand | undefined {
    if (record.scope !== this.#prefix) return record.scope === this.scope ? record : undefined;
    const moved = { ...record, scope: this.scope };
    if (!this.put(moved)) return record;
    this.remove(record);
    return moved;
  }

  #read(key: string): StoredCommand | undefined {
    try {
      const scope = key.replace(/[^:]*:[^:]*$/, "");
      const record = { ...JSON.parse(this.#storage.getItem(key)!), scope } as StoredCommand;
      return record.format < 3 && keyOf(record) === key && record.args.length < 2 ? record : undefined;
    } catch {
      return undefined;
    }
  }
}
