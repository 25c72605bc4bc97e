/**
 * A real Colyseus room join, on the socket of `@colyseus/sdk`. Its `Client` and `Room` are left out: they cannot
 * give up a handshake that hangs, and state and reconnection are the session's own work.
 */
import type { SeatReservation } from "@colyseus/sdk";
import { WebSocketTransport } from "@colyseus/sdk/transport/WebSocketTransport";
import { encodings, type Encoded, type EncodingName } from "../../shared/encoding.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { CHANNEL, type Frame } from "../../shared/protocol.ts";
import type { Link, Transport } from "./transport.ts";
import { httpCalls, post } from "./http.ts";

// Colyseus's `Protocol`, which the SDK exports only together with all the rest.
const JOIN_ROOM = 10;
const ROOM_DATA_BYTES = 17;

/** The cause of a failure in which the server gave a seat over HTTP and nothing came over the socket. */
export const BLOCKED = "The socket was refused or stayed silent.";

function addressOf(url: string, { publicAddress, processId, roomId, sessionId }: SeatReservation): string {
  const base = publicAddress ? url.replace(/\/\/.*/, `//${publicAddress}`) : url;
  // Deltas arrive inside our frames, so the handshake's description of the state is of no use.
  return `ws${base.slice(4)}/${processId}/${roomId}?sessionId=${sessionId}&skipHandshake=1`;
}

/** A Colyseus room for each subscription. With `silentMs`, a socket gets that long to be joined. */
export function webSocketTransport(url: string, encodingName: EncodingName, silentMs?: number): Transport {
  const encoding = encodings[encodingName];
  return {
    ...httpCalls(url),
    async open(token, hello, listener, signal) {
      const request = { ...hello, encoding: encodingName };
      const seat = await post<SeatReservation>(`${url}/join`, request, { signal, token });
      signal.throwIfAborted();
      return new Promise((resolve, reject) => {
        const socket = new WebSocketTransport({ onerror() {} });
        const { events } = socket;
        const stopWaiting = (): void => {
          clearTimeout(timer);
          signal.removeEventListener("abort", fail);
        };
        const fail = (cause: unknown): void => {
          stopWaiting();
          events.onmessage = null;
          reject(new MetaroomError("UNAVAILABLE", `No WebSocket to ${url} could be opened.`, { cause }));
          socket.ws?.close();
        };
        const receive = (data: Encoded): void => {
          let frame: Frame;
          try {
            frame = encoding.decodeFrame(data);
          } catch {
            // A gateway has put in a message of its own.
            return listener.closed();
          }
          listener.frame(frame);
        };
        const timer = silentMs && setTimeout(fail, silentMs, BLOCKED);
        signal.addEventListener("abort", fail);
        events.onclose = events.onerror = () => fail(BLOCKED);
        events.onmessage = ({ data }: MessageEvent<ArrayBuffer>) => {
          if (new Uint8Array(data)[0] !== JOIN_ROOM) return fail("The room refused the seat.");
          stopWaiting();
          events.onerror = null;
          events.onmessage = ({ data }: MessageEvent<ArrayBuffer | string>) => {
            if (typeof data === "string") return receive(data);
            const bytes = new Uint8Array(data);
            if (bytes[0] === ROOM_DATA_BYTES && bytes[1] === CHANNEL) receive(bytes.subarray(2));
          };
          const left = new Promise<void>((done) => (events.onclose = () => (done(), listener.closed())));
          socket.send(Uint8Array.of(JOIN_ROOM));
          resolve({
            send(message) {
              if (!socket.isOpen) return;
              const data = encoding.encode(message);
              if (typeof data === "string") return socket.send(data as never);
              const bytes = new Uint8Array(data.length + 2);
              bytes.set([ROOM_DATA_BYTES, CHANNEL]);
              bytes.set(data, 2);
              socket.send(bytes);
            },
            close: () => (socket.close(), left),
          } satisfies Link);
        };
        try {
          socket.connect(addressOf(url, seat));
        } catch {
          // The page's security policy, or a platform with no WebSocket.
          fail(BLOCKED);
        }
      });
    },
  };
}
