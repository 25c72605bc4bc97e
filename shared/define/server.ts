/** The running game, as a backend's functions and other server code reach it. */
import type { Calls } from "./command.ts";
import type { Entity } from "./entity.ts";
import type { OpenIndex } from "./indexes.ts";
import type { Jobs } from "./jobs.ts";
import type { Ref } from "./refs.ts";

/** An entity as server code reaches it: with every right, on whichever process owns it. */
export interface ServerEntity<E extends Entity> {
  /** Each resolves once the command is stored. */
  readonly commands: Calls<E["commands"], "later">;
  /** Each resolves with its answer, whatever the entity's `access` says. */
  readonly queries: Calls<E["queries"], "later">;
  /** A copy of the stored state, hidden fields too; `undefined` if the entity does not exist. */
  read(): Promise<E["types"]["state"] | undefined>;
}

/** Makes the commands of `server.entity` safe to repeat. */
export interface CallOptions {
  /** A key, such as an order's id. A repeat with the same key on the same entity does not run, and gives the first result. */
  readonly once: string | number;
  /** How long the key is kept after the first call, in milliseconds: 30 days. */
  readonly keepMs?: number | undefined;
}

/** The running game, as the functions of a backend get it under the name `server`. */
export interface GameServer {
  /** An entity, with every right. */
  entity<E extends Entity>(ref: Ref<E>, options?: CallOptions): ServerEntity<E>;
  /** Reads an index, whatever its `access` says. */
  readonly index: OpenIndex;
  /** Runs a command on each of many entities. */
  readonly jobs: Jobs;
  /**
   * Erases a player with all that they own, and runs the backend's `onErase`. It is safe to repeat. If it rejects with
   * `ERASURE_DELAYED`, the player is locked out and the erasure finishes by itself; after any other error, call it again.
   */
  erasePlayer(playerId: string): Promise<void>;
}

/** The argument of a backend's `onErase`. */
export interface EraseContext {
  /** The player whose own entities have just been erased. */
  readonly playerId: string;
  /** The state that one of those entities had at its end; `undefined` if there was none, or it was damaged. */
  readonly lastState: <E extends Entity>(ref: Ref<E>) => Promise<E["types"]["state"] | undefined>;
  /** The game's entities and indexes, with every permission. */
  readonly server: GameServer;
  /** Aborts when the hook has had its time or the process stops. The hook then runs again later. */
  readonly signal: AbortSignal;
}

/** The second argument of a backend's `login` and of its `providers`. */
export interface LoginContext {
  /** The game's entities and indexes, with every permission. */
  readonly server: GameServer;
}
