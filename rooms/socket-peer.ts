import { ClientState, CloseCode, type Client } from "@colyseus/core";
import type { Encoded } from "../shared/encoding.ts";
import { limits } from "../shared/limits.ts";
import type { Frame, Hello } from "../shared/protocol.ts";
import { serverLimits } from "../server/runtime/support/limits.ts";
import type { Peer } from "../server/runtime/sync/subscriber.ts";
import type { Subscription } from "../server/runtime/hosting/subscription.ts";
import type { Dialect } from "./dialects.ts";
import { SocketWriter, type Socket } from "./socket-writer.ts";
import { forgivePings, isMidMessage, setMaxPayload, streamOf } from "./ws-internals.ts";

/** While a message is arriving, its sender is told so this often. */
const RECEIVING_MS = 1000;

/** A room's client as a subscriber's peer. */
export class SocketPeer implements Peer {
  readonly dialect: Dialect;
  subscription: Subscription | undefined;
  readonly #client: Client;
  readonly #socket: Socket;
  readonly #writer: SocketWriter;
  readonly #isStock: boolean;
  /** Messages wait here until the client has acknowledged its join. */
  #early: Encoded[] | undefined = [];
  #earlyBytes = 0;
  #allowance = 0;
  #isClosing = false;
  #deadline: NodeJS.Timeout | undefined;
  /** When the message that is arriving began, or its sender was last told of it. */
  #receivingSince: number | undefined;

  constructor(client: Client, dialect: Dialect, { isStock, parts }: Hello) {
    this.#client = client;
    this.#socket = client.ref as Socket;
    this.dialect = dialect;
    this.#isStock = isStock === true;
    this.#writer = new SocketWriter(client, parts === true && !isStock);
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

  /** Takes the subscription, and from now on counts any bytes from the client as a sign of life. */
  adopt(subscription: Subscription): void {
    this.subscription = subscription;
    const stream = streamOf(this.#socket);
    if (!stream) return;
    // This listener follows that of `ws`, which has by then dealt with every whole message and pong.
    stream.on("data", () => this.#hear(subscription));
    this.#hear(subscription);
    subscription.watchSilence();
  }

  ask(): void {
    this.#socket.ping?.();
  }

  /** A client that never acknowledges its join would hold its subscription for ever. */
  expectStart(ms: number): void {
    this.#deadline = setTimeout(() => this.cutOff(), ms);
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
    if (this.#earlyBytes + (this.#socket.bufferedAmount ?? 0) > this.#allowance) this.cutOff();
  }

  /** The socket has closed. */
  left(): void {
    clearTimeout(this.#deadline);
    this.subscription?.leave();
  }

  cutOff(): void {
    this.subscription?.leave();
    if (this.#socket.terminate) this.#socket.terminate();
    else this.#client.leave(CloseCode.WITH_ERROR);
  }

  #hear(subscription: Subscription): void {
    subscription.heard();
    // `ws` answers each ping by itself, so a client that does not read can fill the buffer with pongs.
    this.checkBacklog();
    // Where the runtime counts the silence, the pings of a server that Metaroom is mounted in must not end it sooner.
    forgivePings(this.#socket, subscription.silenceMs !== undefined);
    if (this.#isStock || !isMidMessage(this.#socket)) return void (this.#receivingSince = undefined);
    const now = performance.now();
    if (now - (this.#receivingSince ??= now) < RECEIVING_MS) return;
    this.#receivingSince = now;
    subscription.tellReceiving();
  }

  #write(messages: readonly Encoded[]): void {
    if (this.#client.state === ClientState.LEAVING) return;
    this.checkBacklog();
    this.#writer.write(messages);
  }
}
