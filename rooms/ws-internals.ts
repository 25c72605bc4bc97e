/**
 * Every use of a private member of a `ws` socket, including the one that `@colyseus/ws-transport` adds. A socket of
 * another Colyseus transport lacks them, and does without.
 */
import { createRequire } from "node:module";
import type { Duplex } from "node:stream";
import { mentions, requireMembers } from "../shared/private-members.ts";

interface Internals {
  readonly readyState?: number;
  readonly _extensions?: { readonly "permessage-deflate"?: unknown };
  readonly _socket?: Duplex;
  readonly _receiver?: { _maxPayload: number; readonly _bufferedBytes: number };
  /** The transport's pings since the last pong. It ends the socket when they are too many. */
  pingCount?: number;
}

/** Changes the size of the largest message that one socket accepts. `ws` sets it only for a whole server. */
export function setMaxPayload(socket: object, bytes: number): void {
  const { _receiver } = socket as Internals;
  if (_receiver) _receiver._maxPayload = bytes;
}

/** Whether the socket has read the start of a message and waits for the rest. */
export function isMidMessage(socket: object): boolean {
  return ((socket as Internals)._receiver?._bufferedBytes ?? 0) > 0;
}

/** Does what a pong does to the transport's count of pings. With `forGood`, that cannot run out until the next pong. */
export function forgivePings(socket: object, forGood: boolean): void {
  (socket as Internals).pingCount = forGood ? -Infinity : 0;
}

/** The TCP stream under a socket. Corking it sends several messages with one system call. */
export function streamOf(socket: object): Duplex | undefined {
  return (socket as Internals)._socket;
}

const OPEN = 1;
const WHOLE_BINARY_MESSAGE = 0x82;
/** The longest message whose length fits the header's second byte. */
const SHORT_BYTES = 125;

/**
 * Sends a short binary message as one buffer, where `ws` would queue its header and body and then join them. False
 * if it cannot: with compression, `ws` has a queue of its own that this would overtake.
 */
export function sendShort(socket: object, message: Uint8Array): boolean {
  const { readyState, _extensions, _socket } = socket as Internals;
  if (message.length > SHORT_BYTES || readyState !== OPEN || !_socket || _extensions?.["permessage-deflate"])
    return false;
  const frame = Buffer.allocUnsafe(2 + message.length);
  frame[0] = WHOLE_BINARY_MESSAGE;
  frame[1] = message.length;
  frame.set(message, 2);
  _socket.write(frame);
  return true;
}

/** Checks the copy that Colyseus's transport makes its sockets with. */
export function checkWs(): void {
  const transport = createRequire(import.meta.url).resolve("@colyseus/ws-transport");
  const { WebSocket, Receiver } = createRequire(transport)("ws") as Record<string, unknown>;
  requireMembers("ws", {
    ...mentions(WebSocket, "_socket", "_receiver", "_extensions"),
    ...mentions(Receiver, "_maxPayload", "_bufferedBytes"),
  });
}
