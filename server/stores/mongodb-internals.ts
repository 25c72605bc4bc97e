/** All that we use of the MongoDB driver's private members. Read this file when the driver is upgraded. */
import { createRequire } from "node:module";
import type { Duplex } from "node:stream";

type ConnectionClass = new (socket: Duplex, options: unknown) => object;

// The driver does not export this class. It has to come from the copy of the driver that Mongoose uses.
const requireAsMongoose = createRequire(createRequire(import.meta.url).resolve("mongoose"));
const driver = requireAsMongoose("mongodb/lib/cmap/connection.js") as { Connection: ConnectionClass };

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
