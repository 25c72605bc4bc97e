/** Every use of a private member of `ws`. A socket of another Colyseus transport lacks them, and does without. */
import type { Duplex } from "node:stream";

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
