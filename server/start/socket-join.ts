/** A join in one round trip: the request for the WebSocket holds the token and the hello. */
import type { IncomingMessage } from "node:http";
import { matchMaker, type Transport } from "@colyseus/core";
import type { Ticket } from "../../rooms/entity-room.ts";
import type { Seat } from "../../rooms/seats.ts";
import { isMetaroomError, toErrorData } from "../../shared/errors.ts";
import { MARK, SUBPROTOCOL } from "../../shared/protocol.ts";
import { isRecord } from "../../shared/value.ts";
import type { Bearer, Tokens } from "../auth/tokens.ts";
import { refuseUpgrade, type Upgrade } from "../http/forwarder.ts";
import type { Log } from "../runtime/support/log.ts";
import { badMessage, checkHello } from "../runtime/sync/client-messages.ts";
import { acceptSocket } from "./transport.ts";

const SIGN_OF_LIFE_MS = 1000;

/** The one header that a page can set on a WebSocket is its list of subprotocols. */
const offerOf = ({ headers }: IncomingMessage): string[] =>
  (headers["sec-websocket-protocol"] ?? "").split(",").map((part) => part.trim());

/** The ticket for a hello as the SDK sends it, with the encoding of its frames. */
export function ticketOf({ playerId, epoch }: Bearer, body: unknown): Ticket {
  const dialect = isRecord(body) && body.encoding === "json" ? "json" : "msgpack";
  return { playerId, hello: { ...checkHello(body), epoch }, dialect };
}

export async function readTicket(request: IncomingMessage, tokens: Tokens): Promise<Ticket> {
  const [, token, hello = ""] = offerOf(request);
  const bearer = await tokens.identify(token);
  let body: unknown;
  try {
    body = JSON.parse(Buffer.from(hello, "base64url").toString());
  } catch {
    throw badMessage("the hello is not JSON in Base64");
  }
  return ticketOf(bearer, body);
}

/**
 * Accepts the socket at once, so that the client can tell a slow load from a blocked socket, and then leads it
 * into its room. A seat on another process, or a refusal, is sent to the client as text. `reserve` need give no seat
 * once `isWanted` says that the client has gone.
 */
export function joinOver(
  transport: Transport,
  upgrade: Upgrade,
  log: Log,
  reserve: (isWanted: () => boolean) => Promise<Seat | undefined>,
): void {
  // A proxy may have dropped the header. The SDK then asks for a seat over HTTP.
  if (offerOf(upgrade.request)[0] !== SUBPROTOCOL)
    return refuseUpgrade(upgrade, "400 Bad Request", `The first subprotocol must be "${SUBPROTOCOL}".`);
  acceptSocket(transport, upgrade, async (socket) => {
    const tell = (message: object): void => socket.send(JSON.stringify({ ...message, ...MARK }));
    const timer = setInterval(tell, SIGN_OF_LIFE_MS, {});
    try {
      const seat = await reserve(socket.isOpen);
      if (!seat) return;
      if (seat.processId === matchMaker.processId) return socket.enter(seat);
      tell({ seat });
    } catch (error) {
      if (!isMetaroomError(error)) log.error({ err: error }, "A join failed");
      tell({ error: toErrorData(error) });
    } finally {
      clearInterval(timer);
    }
    socket.close();
  });
}
