/**
 * A real Colyseus room join, on the socket of `@colyseus/sdk`. Its `Client` and `Room` are left out: they cannot
 * give up a handshake that hangs, and state and reconnection are the session's own work.
 */
import { WebSocketTransport } from "@colyseus/sdk/transport/WebSocketTransport";
import { encodings, type Encoded, type EncodingName } from "./encodings.ts";
import { fromErrorData, hasCode, MetaroomError, type ErrorData } from "../../shared/errors.ts";
import {
  CHANNEL,
  isMarked,
  PART_CHANNEL,
  seatPath,
  SUBPROTOCOL,
  type Frame,
  type SeatAddress,
} from "../../shared/protocol.ts";
import type { Link, LinkListener, Transport } from "./transport.ts";
import { httpCalls, joinBytes, post } from "./http.ts";
import type { Line } from "./line.ts";

// Colyseus's `Protocol`, which the SDK exports only together with all the rest.
const JOIN_ROOM = 10;
const ROOM_DATA_BYTES = 17;
const HEADER = [ROOM_DATA_BYTES, CHANNEL];

/** The cause of a failure in which a socket stayed silent, or was refused although the server answers over HTTP. */
export const BLOCKED = "The socket was refused or stayed silent.";
/** The cause of a failure in which a socket was refused, and nothing is known of the server. */
const REFUSED = "The socket was refused.";

/** What the server may say before the room is joined. With neither part, the join waits its turn or for its entity. */
interface Notice {
  readonly seat?: SeatAddress;
  readonly error?: ErrorData;
}

function readNotice(text: string): Notice | undefined {
  try {
    const notice = JSON.parse(text) as Notice;
    return isMarked(notice) ? notice : undefined;
  } catch {
    return undefined;
  }
}

const bytesOf = (data: ArrayBuffer | Uint8Array): Uint8Array =>
  "length" in data ? data : new Uint8Array(data);

/** JSON in the characters that a subprotocol may have. */
const toBase64 = (value: object): string =>
  btoa(String.fromCharCode(...new TextEncoder().encode(JSON.stringify(value))))
    .replace(/\//g, "_")
    .replace(/=/g, "");

/** A Colyseus room for each subscription. With `silentMs`, a socket may say nothing for that long until it is joined. */
export function webSocketTransport(
  url: string,
  encodingName: EncodingName,
  line: Line,
  silentMs?: number,
): Transport {
  const encoding = encodings[encodingName];

  /** Gives the link once a room has taken the socket, or else the seat that the server has named. */
  function dial(
    address: string,
    protocols: string[] | undefined,
    listener: LinkListener,
    signal: AbortSignal,
  ): Promise<Link | SeatAddress> {
    return new Promise((resolve, reject) => {
      const socket = new WebSocketTransport({ onerror() {} });
      const { events } = socket;
      let cancelTimer: (() => void) | undefined;
      const wait = (): void => {
        cancelTimer?.();
        // One round trip fewer than the attempt has, which leaves one for polling.
        if (silentMs) cancelTimer = line.afterSilence(silentMs, () => fail(BLOCKED), 2);
      };
      const stopWaiting = (): void => {
        cancelTimer?.();
        signal.removeEventListener("abort", fail);
      };
      const fail = (cause: unknown): void => {
        stopWaiting();
        events.onmessage = null;
        reject(new MetaroomError("UNAVAILABLE", `No WebSocket to ${url} could be opened.`, { cause }));
        socket.ws?.close();
      };
      const refused = (): void => fail(protocols ? REFUSED : BLOCKED);
      const hearNotice = (notice: Notice | undefined): void => {
        if (notice?.seat) resolve(notice.seat);
        else if (notice?.error) reject(fromErrorData(notice.error));
        else if (notice) return (listener.waiting?.(), wait());
        // This closes the socket. It rejects only if nothing has been settled above.
        fail("The room refused the seat.");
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
      const parts: Uint8Array[] = [];
      let firstPartAt = 0;
      const receivePart = (part: Uint8Array, isLast: boolean): void => {
        if (isLast && parts.length === 0) return receive(part);
        if (parts.push(part) === 1) firstPartAt = line.clock.now();
        line.moved(firstPartAt);
        if (isLast) receive(joinBytes(parts.splice(0)));
      };
      if (signal.aborted) return fail(signal.reason);
      wait();
      signal.addEventListener("abort", fail);
      events.onclose = events.onerror = refused;
      events.onmessage = ({ data }: MessageEvent<ArrayBuffer | string>) => {
        if (typeof data === "string") return hearNotice(readNotice(data));
        if (bytesOf(data)[0] !== JOIN_ROOM) return hearNotice(undefined);
        stopWaiting();
        events.onerror = null;
        events.onmessage = ({ data }: MessageEvent<ArrayBuffer | string>) => {
          if (typeof data === "string") return receive(data);
          const bytes = bytesOf(data);
          if (bytes[0] === ROOM_DATA_BYTES && (bytes[1] === CHANNEL || bytes[1] === PART_CHANNEL))
            receivePart(bytes.subarray(2), bytes[1] === CHANNEL);
        };
        const left = new Promise<void>((done) => (events.onclose = () => (done(), listener.closed())));
        resolve({
          send(message) {
            // It sends JSON's text too, though its type names only bytes.
            if (socket.isOpen) socket.send(encoding.encode(message, HEADER) as never);
          },
          close() {
            // What is still on its way must not pass for the progress of a link that lives.
            events.onmessage = null;
            socket.close();
            return left;
          },
        } satisfies Link);
      };
      try {
        socket.protocols = protocols;
        socket.connect(`ws${address.slice(4)}`);
        // In Node, `ws` would otherwise copy each message into an ArrayBuffer of its own.
        if ("terminate" in socket.ws) socket.ws.binaryType = "nodebuffer";
      } catch {
        // The page's security policy, or a platform with no WebSocket.
        refused();
      }
    });
  }

  return {
    ...httpCalls(url, line),
    async open(token, hello, listener, signal) {
      const request = { ...hello, encoding: encodingName, parts: true };
      const offer = [SUBPROTOCOL, token, toBase64({ ...request, fields: hello.fields && "" })];
      const reached = await dial(`${url}/socket`, offer, listener, signal).catch((error: Error) => {
        // HTTP tells a server that is down from a blocked socket. It also has room for `fields`, by which the
        // server may admit a client that it has just called outdated.
        if (error.cause !== REFUSED && !hasCode(error, "OUTDATED")) throw error;
        return post<SeatAddress>(`${url}/join`, request, { line, signal, token });
      });
      if ("send" in reached) return reached;
      const base = reached.publicAddress ? url.replace(/\/\/.*/, `//${reached.publicAddress}`) : url;
      return dial(base + seatPath(reached), undefined, listener, signal) as Promise<Link>;
    },
  };
}
