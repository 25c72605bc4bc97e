import { schema } from "@colyseus/schema";
import { Client, type Room, type SeatReservation } from "@colyseus/sdk";
import { encodings, type Encoded, type EncodingName } from "../../shared/encoding.ts";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { CHANNEL } from "../../shared/protocol.ts";
import type { Link, LinkListener, Transport } from "../transport.ts";
import { httpCalls, post } from "./http.ts";

// Deltas arrive inside our frames, with their answers. Naming a state spares the room's handshake.
const NoState = schema({}, "NoState");

function link(room: Room, listener: LinkListener, encodingName: EncodingName): Link {
  const encoding = encodings[encodingName];
  const receive = (data: Encoded): void => listener.frame(encoding.decodeFrame(data));
  const { connection } = room;
  // A seat is no use after a restart or a move, so the session reconnects by key instead.
  room.reconnection.enabled = false;
  room.onMessage(CHANNEL, receive);
  const onBinary = connection.events.onmessage!;
  connection.events.onmessage = (event: MessageEvent) =>
    typeof event.data === "string" ? receive(event.data) : onBinary(event);
  const left = new Promise<void>((resolve) => room.onLeave(() => (resolve(), listener.closed())));
  return {
    send(message) {
      const data = encoding.encode(message);
      if (!connection.isOpen) return;
      if (typeof data === "string") connection.send(data as never);
      else room.sendBytes(CHANNEL, data);
    },
    close() {
      connection.close();
      return left;
    },
  };
}

/** A Colyseus room for each subscription. */
export function webSocketTransport(url: string, encoding: EncodingName): Transport {
  const client = new Client(url);
  return {
    ...httpCalls(url),
    async open(token, hello, listener, signal) {
      const seat = await post<SeatReservation>(`${url}/join`, { ...hello, encoding }, signal, token);
      return new Promise((resolve, reject) => {
        const fail = (cause: unknown): void =>
          reject(
            new MetaroomError(
              "UNAVAILABLE",
              `No WebSocket to ${url} could be opened (${messageOf(cause)}).`,
              { cause },
            ),
          );
        signal.addEventListener("abort", () => fail(signal.reason));
        client.consumeSeatReservation(seat, NoState).then((room) => {
          const opened = link(room, listener, encoding);
          if (signal.aborted) void opened.close();
          else resolve(opened);
        }, fail);
      });
    },
  };
}
