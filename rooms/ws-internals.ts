/**
 * Every use of a private member of a `ws` socket, including the one that `@colyseus/ws-transport` adds. A socket of
 * another Colyseus transport lacks them, and does without.
 */
import { createRequire } from "node:module";
import type { Duplex } from "node:stream";
import { mentions, requireMembers } from "../shared/private-members.ts";

interface Internals {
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

/** Checks the copy that Colyseus's transport makes its sockets with. */
export function checkWs(): void {
  const transport = createRequire(import.meta.url).resolve("@colyseus/ws-transport");
  const { WebSocket, Receiver } = createRequire(transport)("ws") as Record<string, unknown>;
  requireMembers("ws", {
    ...mentions(WebSocket, "_socket", "_receiver"),
    ...mentions(Receiver, "_maxPayload", "_bufferedBytes"),
  });
}
