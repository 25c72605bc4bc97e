/** The running game, as a backend's functions and other server code reach it. */
import type { Calls } from "./command.ts";
import type { Entity } from "./entity.ts";
import type { Ref } from "./refs.ts";

/** An entity as server code reaches it: with every right, on whichever process owns it. */
export interface ServerEntity<E extends Entity> {
  /** Each resolves once the command is stored. */
  readonly commands: Calls<E["commands"], "later">;
  readonly queries: Calls<E["queries"], "later">;
  /** A copy of the stored state, hidden fields too; `undefined` if the entity does not exist. */
  read(): Promise<E["types"]["state"] | undefined>;
}

/** The running game, as the functions of a backend get it under the name `server`. */
export interface GameServer {
  /** An entity, with every right. */
  entity<E extends Entity>(ref: Ref<E>): ServerEntity<E>;
}

/** The second argument of a backend's `login`. */
export interface LoginContext {
  readonly server: GameServer;
}
