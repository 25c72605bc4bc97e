import type { IncomingMessage } from "node:http";
import { connect, type Socket } from "node:net";
import type { PrivateAddress } from "../cluster/own-address.ts";
import type { Log } from "../runtime/support/log.ts";

/** Names the process that a forwarded request is meant for. Such a request is never forwarded again. */
export const FORWARDED_TO = "x-metaroom-forwarded-to";

/** Shorter than the SDK's patience with a silent socket. */
const CONNECT_MS = 1500;
/** Pings pass far more often, so a socket that is this quiet has lost both its ends. */
const IDLE_MS = 120_000;
const WARN_GAP_MS = 10_000;

/** An HTTP request for a WebSocket, as Node's `upgrade` event gives it. */
export interface Upgrade {
  readonly request: IncomingMessage;
  readonly socket: Socket;
  readonly head: Buffer;
}

/** Answers with a status and a line of text in place of a WebSocket. */
export function refuseUpgrade({ socket }: Upgrade, status: string, reason: string): void {
  const headers = `connection: close\r\ncontent-type: text/plain\r\ncontent-length: ${Buffer.byteLength(reason)}`;
  socket.end(`HTTP/1.1 ${status}\r\n${headers}\r\n\r\n${reason}`, () => socket.destroy());
}

function requestText({ request, socket }: Upgrade, processId: string): string {
  // The studio's own rooms take a client's address from this header.
  const headers = { "x-forwarded-for": socket.remoteAddress, ...request.headers, [FORWARDED_TO]: processId };
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${request.method} ${request.url} HTTP/1.1\r\n${lines.join("")}\r\n`;
}

/** Passes sockets on to other processes. It copies bytes both ways and reads none of them. */
export class Forwarder {
  readonly #log: Log;
  readonly #sockets = new Set<Socket>();
  #warnedAt = -Infinity;
  #isClosed = false;

  constructor(log: Log) {
    this.#log = log;
  }

  /** The sockets that pass through this process now. */
  get size(): number {
    return this.#sockets.size;
  }

  forward(upgrade: Upgrade, processId: string, address: PrivateAddress | undefined): void {
    const { socket: near, head } = upgrade;
    if (near.destroyed) return;
    if (this.#isClosed) return refuseUpgrade(upgrade, "503 Service Unavailable", "The server is stopping.");
    if (!address) return this.fail(upgrade, { processId, reason: "It has no private address." });
    const far = connect({ ...address, noDelay: true, timeout: CONNECT_MS });
    const failed = (error: Error): void => this.fail(upgrade, { processId, address, reason: error.message });
    far.on("error", failed).on("timeout", () => far.destroy(new Error("The connection timed out.")));
    far.on("connect", () => {
      far.setTimeout(0).off("error", failed);
      far.on("error", () => near.destroy());
      far.write(Buffer.concat([Buffer.from(requestText(upgrade, processId), "latin1"), head]));
      near.pipe(far).pipe(near);
      // A WebSocket is never half open, so the end of one side is the end of both, once its last bytes are out.
      near.on("end", () => far.destroySoon());
      far.on("close", () => near.destroySoon());
    });
    this.#sockets.add(near.setNoDelay().setTimeout(IDLE_MS, () => near.destroy()));
    near.on("close", () => {
      this.#sockets.delete(near);
      far.destroy();
    });
  }

  /** Tells the client, which falls back or tries again, and the operator. */
  fail(upgrade: Upgrade, details: object): void {
    refuseUpgrade(upgrade, "502 Bad Gateway", "The process that has this room cannot be reached.");
    if (performance.now() - this.#warnedAt < WARN_GAP_MS) return;
    this.#warnedAt = performance.now();
    this.#log.warn(
      details,
      "A socket could not be passed to its room's process. If that process is running, check its HOST and PRIVATE_ADDRESS",
    );
  }

  /** The clients connect again through another process. */
  close(): void {
    this.#isClosed = true;
    for (const socket of this.#sockets) socket.destroy();
  }
}
