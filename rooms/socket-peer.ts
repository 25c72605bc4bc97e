import { ClientState, CloseCode, type Client } from "@colyseus/core";
import type { Encoded } from "../shared/encoding.ts";
import { limits } from "../shared/limits.ts";
import type { Frame } from "../shared/protocol.ts";
import { serverLimits } from "../server/runtime/support/limits.ts";
import type { Peer } from "../server/runtime/sync/subscriber.ts";
import type { Subscription } from "../server/runtime/hosting/subscription.ts";
import type { Dialect } from "./dialects.ts";
import { setMaxPayload, streamOf } from "./ws-internals.ts";

/** What `ws` adds to a client's `ref`. Other Colyseus transports lack some of it. */
interface Socket {
  readonly bufferedAmount?: number;
  send?(text: string): void;
  terminate?(): void;
}

/** A room's client as a subscriber's peer. */
export class SocketPeer implements Peer {
  readonly dialect: Dialect;
  subscription: Subscription | undefined;
  readonly #client: Client;
  readonly #socket: Socket;
  /** Messages wait here until the client has acknowledged its join. */
  #early: Encoded[] | undefined = [];
  #earlyBytes = 0;
  #allowance = 0;
  #isClosing = false;
  #deadline: NodeJS.Timeout | undefined;

  constructor(client: Client, dialect: Dialect) {
    this.#client = client;
    this.#socket = client.ref as Socket;
    this.dialect = dialect;
    // A server that Metaroom is mounted in has its own limit, 4 KB by default, which a resend would hit for ever.
    setMaxPayload(this.#socket, limits.frameBytes);
  }

  send(frame: Frame): void {
    const messages = this.dialect.write(frame);
    if (!this.#early) return this.#write(messages);
    this.#allowance ||= messages[0]!.length + serverLimits.unreadBytes;
    for (const message of messages) {
      this.#early.push(message);
      this.#earlyBytes += message.length;
    }
    this.checkBacklog();
  }

  /** A client that never acknowledges its join would hold its subscription for ever. */
  expectStart(ms: number): void {
    this.#deadline = setTimeout(() => this.#cutOff(), ms);
  }

  /** The client has acknowledged its join. */
  start(): void {
    clearTimeout(this.#deadline);
    this.#deadline = undefined;
    const early = this.#early;
    this.#early = undefined;
    this.#earlyBytes = 0;
    if (early) this.#write(early);
    if (this.#isClosing) this.close();
  }

  close(): void {
    this.#isClosing = true;
    if (!this.#early) this.#client.leave(CloseCode.WITH_ERROR);
  }

  /** Cuts off a client that does not read what it is sent. It loses nothing: it can join again. */
  checkBacklog(): void {
    if (this.#earlyBytes + (this.#socket.bufferedAmount ?? 0) > this.#allowance) this.#cutOff();
  }

  /** The socket has closed. */
  left(): void {
    clearTimeout(this.#deadline);
    this.subscription?.leave();
  }

  #cutOff(): void {
    this.subscription?.leave();
    if (this.#socket.terminate) this.#socket.terminate();
    else this.#client.leave(CloseCode.WITH_ERROR);
  }

  #write(messages: readonly Encoded[]): void {
    if (this.#client.state === ClientState.LEAVING) return;
    this.checkBacklog();
    const stream = messages.length > 1 ? streamOf(this.#socket) : undefined;
    stream?.cork();
    for (const message of messages) {
      if (typeof message === "string") this.#socket.send!(message);
      else this.#client.raw(message);
    }
    stream?.uncork();
  }
}
