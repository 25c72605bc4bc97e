import { ErrorCode, matchMaker, Room, ServerError } from "@colyseus/core";

/**
 * Takes the place of a studio's room class when the game closes. Colyseus throws if a room outlives its
 * definition, so that cannot simply be removed.
 */
export class ClosedRoom extends Room {
  static override async onAuth(): Promise<never> {
    throw new ServerError(ErrorCode.MATCHMAKE_UNHANDLED, "UNAVAILABLE: The server is stopping. Try again.");
  }

  override onCreate(): Promise<never> {
    return ClosedRoom.onAuth();
  }
}

/** Whether Colyseus has a kind of room under this name. */
export function isRoomNameTaken(name: string): boolean {
  const handler = matchMaker.getAllHandlers()[name];
  return handler !== undefined && handler.klass !== ClosedRoom;
}
