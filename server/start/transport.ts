/** The WebSocket transport. It holds the one use of a private member of `@colyseus/ws-transport`: `pingCount`. */
import type { Server as HttpServer } from "node:http";
import { WebSocketTransport } from "@colyseus/ws-transport";
import { limits } from "../../shared/limits.ts";

const PING_MS = 30_000;
const STEP_MS = 50;

interface Pinged {
  /** Pings since the last pong, which sets it to 0. */
  pingCount: number;
  ping(): void;
  terminate(): void;
}

/** Colyseus pings all sockets at once, which holds every command up for 0.3 s at 15,000. This takes turns. */
class SpreadPings extends WebSocketTransport {
  protected override autoTerminateUnresponsiveClients(period: number, retries: number): void {
    const sockets = this.wss.clients as unknown as Set<Pinged>;
    const steps = period / STEP_MS;
    let round: Pinged[] = [];
    let size = 0;
    let stepsLeft = 0;
    this.pingInterval = setInterval(() => {
      if (stepsLeft === 0) [round, size, stepsLeft] = [[...sockets], sockets.size, steps];
      // A socket keeps about its place from round to round, so it has about a period to answer.
      for (const socket of round.splice(Math.floor((size * --stepsLeft) / steps))) {
        if (!sockets.has(socket)) continue;
        if (socket.pingCount++ >= retries) socket.terminate();
        else socket.ping();
      }
    }, STEP_MS);
  }
}

export function createTransport(server: HttpServer): WebSocketTransport {
  return new SpreadPings({
    server,
    maxPayload: limits.frameBytes,
    pingInterval: PING_MS,
    verifyClient: ({ req }: { req: { url?: string } }) => URL.canParse(`ws://server${req.url}`),
  });
}
