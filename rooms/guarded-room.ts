/** A studio's room runs in the process that holds players' entities, so its mistakes must not end that process. */
import { ServerError, type Client, type Room } from "@colyseus/core";
import { WebSocket } from "ws";
import type { Log } from "../server/runtime/support/log.ts";

export function guardRoom(Base: typeof Room, log: Log): typeof Room {
  // Colyseus reads this global at each reconnection, and Node 20 has none.
  globalThis.WebSocket ??= WebSocket as never;
  class Guarded extends Base {
    override onUncaughtException(...args: Parameters<NonNullable<Room["onUncaughtException"]>>): void {
      if (super.onUncaughtException) return super.onUncaughtException(...args);
      const [{ cause }, hook] = args;
      // A `ServerError` is how a room turns a client away, and `false` is a reconnection that never came.
      if (cause instanceof ServerError || (cause as unknown) === false) return;
      log.error(
        { err: cause, room: this.roomName, roomId: this.roomId, hook },
        "A room of the backend threw",
      );
    }

    override allowReconnection(
      client: Client,
      seconds: number | "manual",
    ): ReturnType<Room["allowReconnection"]> {
      const reconnection = super.allowReconnection(client, seconds);
      // It rejects at once in a room that is closing, and rooms often do not wait for it.
      void reconnection.catch(() => {});
      return reconnection;
    }
  }
  return Object.defineProperty(Guarded, "name", { value: Base.name }) as typeof Room;
}
