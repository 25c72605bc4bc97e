/** Every use of a private member of `@colyseus/core`. Read this file again when that package is upgraded. */
import type { EventEmitter } from "node:events";
import { ClientState, generateId, matchMaker, Room, type Client } from "@colyseus/core";
import { mentions, requireMembers } from "../shared/private-members.ts";

const { _onMessage: handleMessage } = Room.prototype as unknown as {
  _onMessage(this: Room, client: Client, data: Buffer): void;
};

interface ClientInternals {
  _joinedAt: number;
  _enqueuedMessages: Uint8Array[] | undefined;
}

/** A room that reads and writes its sockets' bytes itself, has no timer, and does not dispose of itself. */
export abstract class RawRoom extends Room {
  /** Gets every message from a client's socket, in place of Colyseus, which throws on a broken one. */
  protected abstract onBytes(client: Client, data: Buffer): void;

  /** Like `matchMaker.reserveSeatFor`, which would copy `auth` through JSON. Gives the seat's session id, unless the room is closing. */
  async reserve(auth: object): Promise<string | undefined> {
    const sessionId = generateId();
    return (await (this as unknown as RoomInternals)._reserveSeat(sessionId, {}, auth))
      ? sessionId
      : undefined;
  }

  /** Lets Colyseus handle one of its own messages, such as a ping. */
  protected passToColyseus(client: Client, data: Buffer): void {
    handleMessage.call(this, client, data);
  }

  /**
   * Does what Colyseus does when a client acknowledges its join, but sends no state. Colyseus would also `delete`
   * a member of the client, after which V8 keeps it as a dictionary, which is slower and 700 bytes larger.
   */
  protected markJoined(client: Client): void {
    if (client.state !== ClientState.JOINING) return;
    const internals = client as unknown as ClientInternals;
    client.state = ClientState.JOINED;
    internals._joinedAt = this.clock.elapsedTime;
    for (const message of internals._enqueuedMessages ?? []) client.raw(message);
    internals._enqueuedMessages = undefined;
  }

  /**
   * Lets go of what Colyseus has made for each room and this one has no use for, which is a tenth of an idle player:
   * listeners for locking, a presence of its own, and the tables of seats, which stay large after the last is taken.
   */
  protected shedUnused(): void {
    const internals = this as unknown as RoomInternals;
    if (this.presence !== matchMaker.presence) {
      this.presence = matchMaker.presence;
      const events = internals._events.removeAllListeners("lock").removeAllListeners("unlock");
      // Of those who hear of the disposal, only that presence listens with `on` and not with `once`.
      for (const listener of events.rawListeners("dispose"))
        if (!("listener" in listener)) events.off("dispose", listener as () => void);
      // Node never shrinks an emitter's table of listeners, which it keeps in this private member.
      events._events &&= { ...events._events };
    }
    if (Object.getOwnPropertyNames(internals._reservedSeats).length > 0) return;
    internals._reservedSeats = {};
    internals._reservedSeatTimeouts = {};
  }

  /** Whether a seat waits for its socket. */
  protected get hasOpenSeat(): boolean {
    return Object.keys((this as unknown as RoomInternals)._reservedSeats).length > 0;
  }

  static {
    Object.assign(this.prototype, {
      // Colyseus's own starts the timers for patches and disposal, and gives each room ten accessors, which cost 2 KB.
      __init(this: RawRoom) {
        this.clock.start();
      },
      _onMessage(this: RawRoom, client: Client, data: Buffer) {
        this.onBytes(client, Buffer.isBuffer(data) ? data : Buffer.from(data));
      },
    });
  }
}

interface RoomInternals {
  _reserveSeat(sessionId: string, options: object, auth: object): Promise<boolean>;
  _onJoin(client: Client, ...rest: unknown[]): Promise<void>;
  readonly _events: EventEmitter & { _events?: object };
  _reservedSeatTimeouts: object;
  _reservedSeats: Record<string, [options: unknown, auth: unknown, isUsed: boolean, isForReturn: boolean]>;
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
    _reserveSeat: "_reserveSeat" in Room.prototype,
    __init: "__init" in Room.prototype,
    ...mentions(
      Room,
      "_joinedAt",
      "_enqueuedMessages",
      "_events",
      "_reservedSeats",
      "_reservedSeatTimeouts",
      "_reconnections",
    ),
  });
}
