/** Every use of a private member of `ws`. A socket of another Colyseus transport lacks them, and does without. */
import { createRequire } from "node:module";
import type { Duplex } from "node:stream";
import { mentions, requireMembers } from "../shared/private-members.ts";

interface Internals {
  readonly _socket?: Duplex;
  readonly _receiver?: { _maxPayload: number };
}

/** Changes the size of the largest message that one socket accepts. `ws` sets it only for a whole server. */
export function setMaxPayload(socket: object, bytes: number): void {
  const { _receiver } = socket as Internals;
  if (_receiver) _receiver._maxPayload = bytes;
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
    ...mentions(Receiver, "_maxPayload"),
  });
}
