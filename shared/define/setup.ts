/** What a backend's `setup` is given. These are types alone, so a browser loads neither library. */
import type { Server } from "@colyseus/core";
import type { Express } from "express";
import type { GameServer } from "./server.ts";

/** The running game, as `setup` gets it. */
export interface SetupServer extends GameServer {
  /**
   * The id of the player whom a session's token names. Rejects if the token is no good, or the player is banned.
   * A room's `onAuth` returns the id, or an object with it as `playerId`, so that a later ban ends the socket.
   */
  playerOf(token: string | undefined): Promise<string>;
}

/** The argument of a backend's `setup`. */
export interface SetupContext {
  /** An Express app for the studio's own routes. Its requests have a `rawBody`, and JSON is parsed into `body`. */
  readonly app: Express;
  /** The game's entities and players. */
  readonly server: SetupServer;
  /** The Colyseus server, on which `define` adds a room of the studio's own. */
  readonly colyseus: Server;
  /** Adds a clean-up, which runs while entities can still be reached: at shutdown, or after `setup` has failed. */
  onClose(cleanUp: () => unknown): void;
}

interface HasRawBody {
  /** The bytes of the body as they arrived, in the routes of a backend's `setup`. */
  // eslint-disable-next-line no-undef -- Express's types bring it along.
  rawBody: Buffer;
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- This is how Express's types are extended.
  namespace Express {
    // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- Inherited, a project's own `rawBody` overrides it.
    interface Request extends HasRawBody {}
  }
}
