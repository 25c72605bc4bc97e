/** The WebSocket transport. It and `rooms/ws-internals.ts` use the private members of `@colyseus/ws-transport`. */
import type { Server as HttpServer } from "node:http";
import type { Transport } from "@colyseus/core";
import { WebSocketTransport } from "@colyseus/ws-transport";
import { limits } from "../../shared/limits.ts";
import { mentions, requireMembers } from "../../shared/private-members.ts";
import { seatPath, type SeatAddress } from "../../shared/protocol.ts";
import { refuseUpgrade, type Upgrade } from "../http/forwarder.ts";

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

/** An open WebSocket that is in no room yet. */
export interface AcceptedSocket {
  isOpen(): boolean;
  send(text: string): void;
  close(): void;
  /** Gives it to Colyseus as if it had been opened at the address of this seat. */
  enter(seat: SeatAddress): void;
}

/** `ws` closes a socket after its error. This is no closure, which would keep the socket's request in memory. */
function ignore(): void {}

/** Completes an upgrade on the transport's own `ws` server, which then pings and closes it like any other. */
export function acceptSocket(
  transport: Transport,
  upgrade: Upgrade,
  accepted: (socket: AcceptedSocket) => void,
): void {
  const { request, socket, head } = upgrade;
  const wss = (transport as WebSocketTransport)["wss"] as WebSocketTransport["wss"] | undefined;
  if (!wss) return refuseUpgrade(upgrade, "501 Not Implemented", "Ask for a seat over HTTP.");
  wss.handleUpgrade(request, socket, head, (ws) => {
    ws.on("error", ignore);
    accepted({
      isOpen: () => ws.readyState === ws.OPEN,
      send: (text) => ws.send(text),
      close: () => ws.close(),
      enter(seat) {
        request.url = seatPath(seat);
        // The seat of a socket that has closed expires by itself.
        if (ws.readyState !== ws.OPEN) return;
        wss.emit("connection", ws, request);
        ws.off("error", ignore);
      },
    });
  });
}

export function checkTransport(): void {
  requireMembers(
    "@colyseus/ws-transport",
    mentions(WebSocketTransport, "wss", "pingCount", "pingInterval", "autoTerminateUnresponsiveClients"),
  );
}
