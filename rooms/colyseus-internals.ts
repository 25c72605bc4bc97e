/** Every use of a private member of `@colyseus/core`. Read this file again when that package is upgraded. */
import { Room, type Client } from "@colyseus/core";
import { mentions, requireMembers } from "../shared/private-members.ts";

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

interface RoomInternals {
  _onJoin(client: Client, ...rest: unknown[]): Promise<void>;
  readonly _events: { once(event: "disconnect", listener: () => void): void };
  readonly _reservedSeats: Record<
    string,
    [options: unknown, auth: unknown, isUsed: boolean, isForReturn: boolean]
  >;
  readonly _reconnections: Record<string, [sessionId: string, { reject(reason: unknown): void }]>;
}

/** Resolves when the room's `onDispose` has finished. */
export function whenDisposed(room: Room): Promise<void> {
  return new Promise((resolve) => (room as unknown as RoomInternals)._events.once("disconnect", resolve));
}

/** Makes the seats useless whose `auth` is picked: those that wait for a first socket, and those for a reconnection. */
export function cancelSeats(room: Room, isPicked: (auth: unknown) => boolean): void {
  const { _reservedSeats: seats, _reconnections: reconnections } = room as unknown as RoomInternals;
  for (const seat of Object.values(seats)) if (isPicked(seat[1])) seat[2] = true;
  // With `false`, it ends as when its time is over.
  for (const [sessionId, reconnection] of Object.values(reconnections))
    if (isPicked(seats[sessionId]?.[1])) reconnection.reject(false);
}

/** Has `take` see the `auth` of each seat that a socket takes. It gives the `auth` for the client, or refuses by throwing. */
export function onTakingSeat(Class: typeof Room, take: (auth: unknown) => unknown): void {
  const { _onJoin: join } = Class.prototype as unknown as RoomInternals;
  Object.assign(Class.prototype, {
    async _onJoin(this: RoomInternals, client: Client, ...rest: unknown[]) {
      const seat = this._reservedSeats[client.sessionId];
      if (seat) seat[1] = take(seat[1]);
      return join.call(this, client, ...rest);
    },
  });
}

export function checkColyseus(): void {
  requireMembers("@colyseus/core", {
    _onMessage: "_onMessage" in Room.prototype,
    _onJoin: "_onJoin" in Room.prototype,
    sendFullState: "sendFullState" in Room.prototype,
    ...mentions(Room, "_simulationInterval", "_events", "_reservedSeats", "_reconnections"),
  });
}
