/** Every use of a private member of `@colyseus/core`. Read this file again when that package is upgraded. */
import { Room, type Client } from "@colyseus/core";

const { _onMessage: handleMessage } = Room.prototype as unknown as {
  _onMessage(this: Room, client: Client, data: Buffer): void;
};

/** A room that reads and writes its sockets' bytes itself, and has no timer. */
export abstract class RawRoom extends Room {
  constructor() {
    super();
    // Colyseus ticks each room 20 or 60 times a second unless it believes that a simulation does.
    Object.assign(this, { _simulationInterval: {}, patchRate: null, state: undefined });
  }

  /** Gets every message from a client's socket, in place of Colyseus, which throws on a broken one. */
  protected abstract onBytes(client: Client, data: Buffer): void;

  /** Lets Colyseus handle one of its own messages, such as the acknowledgement of a join. */
  protected passToColyseus(client: Client, data: Buffer): void {
    handleMessage.call(this, client, data);
  }

  static {
    Object.assign(this.prototype, {
      // The subclass sends the state with its first frame.
      sendFullState() {},
      _onMessage(this: RawRoom, client: Client, data: Buffer) {
        this.onBytes(client, Buffer.isBuffer(data) ? data : Buffer.from(data));
      },
    });
  }
}
