/** Writes to a WebSocket in such a way that both ends see a slow transfer move. */
import { Protocol, type Client } from "@colyseus/core";
import { WebSocketClient } from "@colyseus/ws-transport";
import type { Encoded } from "../shared/encoding.ts";
import { CHANNEL, PART_BYTES, PART_CHANNEL } from "../shared/protocol.ts";
import { sendShort, streamOf } from "./ws-internals.ts";

/** What `ws` adds to a client's `ref`. Other Colyseus transports lack some of it. */
export interface Socket {
  readonly bufferedAmount?: number;
  send?(data: Encoded, options?: { readonly binary: boolean; readonly fin: boolean }): void;
  ping?(): void;
  terminate?(): void;
}

/** A second of a 32 kbit/s line. */
const PING_BYTES = 4096;
const HEADER_BYTES = 2;
/** To simulate latency, Colyseus replaces this method with a nameless one. Every message must then go through that. */
const plainRaw = WebSocketClient.prototype.raw.name === "raw" ? WebSocketClient.prototype.raw : undefined;

/** A browser shows nothing of a message until all of it is there, so the SDK gets a large frame as many messages. */
function partsOf(message: Encoded): Encoded[] {
  if (message.length <= 2 * PART_BYTES) return [message];
  const frame = typeof message === "string" ? Buffer.from(message) : message.subarray(HEADER_BYTES);
  const parts = [];
  for (let start = 0; start < frame.length; start += PART_BYTES) {
    const channel = start + PART_BYTES < frame.length ? PART_CHANNEL : CHANNEL;
    const header = Uint8Array.of(Protocol.ROOM_DATA_BYTES, channel);
    parts.push(Buffer.concat([header, frame.subarray(start, start + PART_BYTES)]));
  }
  return parts;
}

/**
 * Puts pings among the bytes, within a message too. Every WebSocket answers each as it reads it, so the server hears
 * from a client that downloads, however much waits in the buffers of kernels and proxies.
 */
export class SocketWriter {
  readonly #client: Client;
  readonly #socket: Socket;
  readonly #joinsParts: boolean;
  #bytesSincePing = 0;

  constructor(client: Client, joinsParts: boolean) {
    this.#client = client;
    this.#socket = client.ref as Socket;
    this.#joinsParts = joinsParts;
  }

  write(messages: readonly Encoded[]): void {
    if (messages.length === 1 && messages[0]!.length + this.#bytesSincePing < PING_BYTES)
      return this.#writeWhole(messages[0]!);
    const stream = streamOf(this.#socket);
    stream?.cork();
    for (const message of this.#joinsParts ? messages.flatMap(partsOf) : messages) {
      if (stream && message.length > PING_BYTES) this.#writeFragments(message);
      else this.#writeWhole(message);
    }
    stream?.uncork();
  }

  #writeWhole(message: Encoded): void {
    if (typeof message === "string") this.#socket.send!(message);
    else if (this.#client.raw !== plainRaw || !sendShort(this.#socket, message)) this.#client.raw(message);
    this.#count(message.length);
  }

  #writeFragments(message: Encoded): void {
    const binary = typeof message !== "string";
    const bytes = binary ? message : Buffer.from(message);
    for (let start = 0; start < bytes.length; start += PING_BYTES) {
      const fragment = bytes.subarray(start, start + PING_BYTES);
      this.#socket.send!(fragment, { binary, fin: start + PING_BYTES >= bytes.length });
      this.#count(fragment.length);
    }
  }

  #count(bytes: number): void {
    if ((this.#bytesSincePing += bytes) < PING_BYTES) return;
    this.#bytesSincePing = 0;
    this.#socket.ping?.();
  }
}
