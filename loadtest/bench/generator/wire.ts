/** The HTTP and WebSocket plumbing that all lean clients share, so that none has an edge. */
import { once } from "node:events";
import { Agent, request } from "node:http";
import { Protocol } from "@colyseus/sdk";
import { WebSocket } from "ws";
import type { Entity } from "../../../shared/define/entity.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { randomId } from "../../../shared/ids.ts";
import { MARK, PROTOCOL, seatPath, wireId, type Hello, type SeatAddress } from "../../../shared/protocol.ts";

/** Lets go of an idle connection before any of the servers does. */
const agent = new Agent({ keepAlive: true, maxFreeSockets: 1024, timeout: 60_000 });

/** One source address has too few ports for 100,000 connections. Only Linux has more without set-up. */
const SOURCES = process.platform === "linux" ? 200 : 1;
let dialled = 0;

export function post<T>({ hostname, port }: URL, path: string, body: unknown, token?: string): Promise<T> {
  const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
  return new Promise((resolve, reject) => {
    request({ agent, hostname, port, path, headers, method: "POST" }, (response) => {
      let text = "";
      response.setEncoding("utf8").on("error", reject);
      response.on("data", (chunk: string) => (text += chunk));
      response.on("end", () => {
        const answer = JSON.parse(text) as { code: string };
        if (response.statusCode === 200) resolve(answer as T);
        else reject(new MetaroomError(answer.code, `${path} answered ${text}`));
      });
    })
      .on("error", reject)
      .end(JSON.stringify(body));
  });
}

/** What a new client says to join a Metaroom entity. */
export function helloOf(entity: Entity, key: string): Hello {
  return {
    protocol: PROTOCOL,
    type: entity.name,
    key,
    client: randomId(2),
    answered: 0,
    wire: wireId(entity),
    predicts: true,
  };
}

/** Where a socket is opened. */
export interface Door {
  readonly address: string;
  readonly protocols?: string[];
}

export const doorOf = ({ host }: URL, seat: SeatAddress): Door => ({
  address: `ws://${host}${seatPath(seat)}`,
});

/** A WebSocket on which answers come in the order of the questions. */
export class Line<T> {
  readonly #socket: WebSocket;
  readonly #waiting: { resolve(answer: T): void; reject(error: unknown): void }[] = [];
  #failure: unknown;

  /** If `receive` throws, the line has failed. */
  constructor({ address, protocols }: Door, receive: (data: Buffer) => void) {
    const localAddress = `127.0.0.${1 + (dialled++ % SOURCES)}`;
    this.#socket = new WebSocket(address, protocols, { perMessageDeflate: false, localAddress })
      .on("error", (error) => this.#fail(error))
      .on("close", (code) => this.#fail(new Error(`The server closed a socket with code ${code}.`)))
      .on("message", (data: Buffer) => {
        try {
          receive(data);
        } catch (error) {
          this.#fail(error);
        }
      });
  }

  send(data: Uint8Array | string): void {
    this.#socket.send(data);
  }

  /** The next answer that nobody waits for yet. */
  expect(): Promise<T> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  answer(answer: T): void {
    this.#waiting.shift()!.resolve(answer);
  }

  /** Throws if the line was lost before: a player who was dropped must not count as online. */
  async close(): Promise<void> {
    if (this.#failure) throw this.#failure;
    this.#socket.close(1000);
    await once(this.#socket, "close");
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    for (const { reject } of this.#waiting.splice(0)) reject(this.#failure);
    this.#socket.terminate();
  }
}

/** Starts a Colyseus message of bytes, of type 0. */
const BYTES = Buffer.of(Protocol.ROOM_DATA_BYTES, 0);

export const roomMessage = (body: Uint8Array): Buffer => Buffer.concat([BYTES, body]);

/** Enters a Colyseus room. `receive` gets the body of each message of bytes, and `joined` the confirmation. */
export function enterRoom<T>(
  door: Door,
  { joined, receive }: { joined?(): void; receive(body: Buffer): void },
): Line<T> {
  return new Line<T>(door, (data) => {
    if (data[0] === Protocol.ROOM_DATA_BYTES) return receive(data.subarray(BYTES.length));
    if (data[0] === Protocol.JOIN_ROOM) return joined?.();
    // A load that takes a while is announced with the bare mark.
    if (data.toString() !== JSON.stringify(MARK))
      throw new Error(`The room sent ${JSON.stringify(data.toString())}.`);
  });
}
