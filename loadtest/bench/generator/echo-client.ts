import { Protocol, type SeatReservation } from "@colyseus/sdk";
import type { Dial, Outcome } from "./player.ts";
import { doorOf, enterRoom, post, roomMessage } from "./wire.ts";

/** About as long as a frame with one `dropDisc`. */
const BODY = Buffer.alloc(56, 1);

export const dialEcho: Dial = async (url) => {
  const seat = await post<SeatReservation>(url, "/matchmake/join/echo", {});
  const answer = (): void => line.answer("confirmed");
  const joined = (): void => (line.send(Buffer.of(Protocol.JOIN_ROOM)), answer());
  const line = enterRoom<Outcome>(doorOf(url, seat), { joined, receive: answer });
  await line.expect();
  return {
    play: () => (line.send(roomMessage(BODY)), line.expect()),
    close: () => line.close(),
  };
};
