/** The Colyseus rooms that a backend's `setup` defines: who is in them, and how they end. */
import { CloseCode, matchMaker, Room, type RegisteredHandler } from "@colyseus/core";
import type { Runtime } from "../server/runtime/runtime.ts";
import { refuse } from "../shared/define/check.ts";
import { quote, type MetaroomError } from "../shared/errors.ts";
import { randomId } from "../shared/ids.ts";
import { isRecord } from "../shared/value.ts";
import { ClosedRoom, isRoomNameTaken } from "./closed-room.ts";
import { cancelSeats, whenDisposed } from "./colyseus-internals.ts";
import { guardRoom } from "./guarded-room.ts";
import { checkJoins, playerIn } from "./studio-joins.ts";

type RuntimeParts = Pick<Runtime, "bans" | "epochs" | "subscriptions" | "log">;

function throwOut(room: Room, reasonFor: (auth: unknown) => MetaroomError | undefined): void {
  cancelSeats(room, (auth) => reasonFor(auth) !== undefined);
  for (const client of [...room.clients]) {
    const reason = reasonFor(client.auth);
    if (!reason) continue;
    // The room's `onLeave` may allow a reconnection, which must not be to a token that the client knows.
    client.reconnectionToken = randomId();
    room.kickClient(client.sessionId, CloseCode.CONSENTED, reason.code);
    client.leave(CloseCode.CONSENTED, reason.code);
    cancelSeats(room, (auth) => auth === client.auth);
  }
}

export class StudioRooms {
  readonly #runtime: RuntimeParts;
  readonly #handlers = new Map<string, RegisteredHandler>();
  /** Each room of this process, with the end of its `onDispose`. */
  readonly #rooms = new Map<Room, Promise<unknown>>();
  /** The players who are about to be thrown out. A process that starts hears of all bans, so they share one pass. */
  readonly #unwanted = new Map<string | undefined, MetaroomError>();
  #isClosed = false;

  constructor(runtime: RuntimeParts) {
    this.#runtime = runtime;
    runtime.subscriptions.onEndAll((playerId, reason) => {
      if (this.#rooms.size === 0) return;
      if (this.#unwanted.size === 0) setImmediate(() => this.#sweep());
      this.#unwanted.set(playerId, reason);
    });
  }

  get isEmpty(): boolean {
    return this.#handlers.size === 0;
  }

  has(roomName: string): boolean {
    return this.#handlers.has(roomName);
  }

  /** Takes the arguments of Colyseus's `define`. */
  define(...args: unknown[]): RegisteredHandler {
    if (typeof args[0] === "function") args.unshift(args[0].name);
    const [name, Base, options] = args as [string, typeof Room, object?];
    if (this.#isClosed) refuse(`The room ${quote(name)} cannot be defined, since the server has stopped.`);
    if (!(Base?.prototype instanceof Room))
      refuse(
        `The room ${quote(name)} must extend the Room of Metaroom's own "@colyseus/core". "npm ls @colyseus/core" must show one version.`,
      );
    if (isRoomNameTaken(name))
      refuse(`The room name ${quote(name)} is taken, by an entity or another room. Give the room another.`);
    const { log } = this.#runtime;
    const handler = matchMaker.defineRoomType(
      name,
      guardRoom(checkJoins(Base, this.#runtime), log),
      options as never,
    );
    let hasWarned = false;
    handler.on("create", (room) => this.#add(room));
    handler.on("join", (_room, { auth }) => {
      if (playerIn(auth) !== undefined || !isRecord(auth) || hasWarned) return;
      hasWarned = true;
      log.warn({ room: name }, 'The onAuth of a room gives no "playerId", so bans do not end its sockets');
    });
    this.#handlers.set(name, handler);
    return handler;
  }

  /** Lets nobody in any more, and asks each room to end by its `onBeforeShutdown`. Resolves when all have. */
  async close(): Promise<void> {
    this.#isClosed = true;
    for (const handler of this.#handlers.values()) handler.klass = ClosedRoom;
    await this.#endEach(async (room) => {
      await room.lock();
      await room.onBeforeShutdown();
    });
  }

  /** Ends the rooms that have not ended by themselves. */
  disconnect(): Promise<void> {
    return this.#endEach((room) => room.disconnect(CloseCode.SERVER_SHUTDOWN));
  }

  async #endEach(end: (room: Room) => Promise<unknown>): Promise<void> {
    const disposals = [...this.#rooms.values()];
    for (const room of [...this.#rooms.keys()])
      end(room).catch((err: unknown) =>
        this.#runtime.log.error({ err, room: room.roomName }, "A room of the backend did not shut down"),
      );
    await Promise.all(disposals);
  }

  #add(room: Room): void {
    this.#rooms.set(
      room,
      whenDisposed(room).then(() => this.#rooms.delete(room)),
    );
    if (this.#isClosed) void room.disconnect(CloseCode.SERVER_SHUTDOWN);
  }

  #sweep(): void {
    const unwanted = new Map(this.#unwanted);
    this.#unwanted.clear();
    for (const room of this.#rooms.keys()) throwOut(room, (auth) => unwanted.get(playerIn(auth)));
  }
}
