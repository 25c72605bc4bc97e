/** All that we use of the private members of Mongoose and its driver. Read this file when they are upgraded. */
import { createRequire } from "node:module";
import type { Duplex } from "node:stream";
import { mentions, requireMembers } from "../../shared/private-members.ts";

type ConnectionClass = new (socket: Duplex, options: unknown) => object;

// The driver does not export this class. It has to come from the copy of the driver that Mongoose uses.
const requireAsMongoose = createRequire(createRequire(import.meta.url).resolve("mongoose"));

function privateModule(path: string): Record<string, unknown> {
  try {
    return requireAsMongoose(path) as Record<string, unknown>;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "MODULE_NOT_FOUND" || code === "ERR_PACKAGE_PATH_NOT_EXPORTED") return {};
    throw error;
  }
}

const driver = privateModule("mongodb/lib/cmap/connection.js") as { Connection: ConnectionClass };
// This file is loaded when a store opens, and only if that store is MongoDB.
requireMembers("mongodb", {
  Connection: typeof driver.Connection === "function",
  ...mentions(privateModule("mongodb/lib/cmap/connect.js").makeConnection, "connectionType"),
});

/**
 * When a socket does not take a command at once, the driver (7.9) waits for `drain` or `error`, with no time-out.
 * A socket that MongoDB has just closed, or that has timed out, emits neither, so the operation would never end.
 * This class ends that wait when the socket closes, and the driver then throws its usual network error.
 */
class Connection extends driver.Connection {
  constructor(socket: Duplex, options: unknown) {
    super(socket, options);
    const endWait = (): void => void socket.emit("drain");
    socket.once("close", () => {
      endWait();
      // A command that is being compressed starts its wait later.
      socket.on("newListener", (event) => event === "drain" && queueMicrotask(endWait));
    });
  }
}

/** Options for a client, with which every operation ends when its connection does. */
export const CONNECTION_OPTIONS: object = { connectionType: Connection };

/**
 * Has Mongoose send a query's update as it is. Its casting (9.13) fails on a path into a map of maps, and an update
 * that has been checked against the declaration needs none.
 */
export function skipUpdateCast(query: object): void {
  requireMembers("mongoose", { _castUpdate: "_castUpdate" in query });
  Object.assign(query, { _castUpdate: (update: unknown) => update });
}
