/** Decides what becomes of each WebSocket: it joins a room here, or is passed to the process that has its room. */
import type { Server as HttpServer } from "node:http";
import type { Socket } from "node:net";
import { matchMaker, type Server } from "@colyseus/core";
import type { Seats } from "../../rooms/seats.ts";
import { noteVersion, processIn } from "../../rooms/stock-versions.ts";
import { Neighbours, type Neighbour } from "../cluster/neighbours.ts";
import { ownAddress } from "../cluster/own-address.ts";
import { FORWARDED_TO, Forwarder, refuseUpgrade, type Upgrade } from "../http/forwarder.ts";
import type { Origins } from "../http/origins.ts";
import type { Engine } from "./engine.ts";
import { JoinQueue } from "./join-queue.ts";
import { joinOver, readTicket } from "./socket-join.ts";

export interface SocketRoutes {
  /** `pass` gives the upgrade to the server's own listeners, of which Colyseus is one. */
  handle(upgrade: Upgrade, pass: () => void): void;
  /** The sockets that this process passes on. */
  readonly forwarder: Forwarder;
}

/** The end of a seat's URL: `/PROCESS/ROOM?sessionId=…`. */
const SEAT = /^[^?]*\/([\w-]+)\/[\w-]+\?(?:.*&)?sessionId=/;

/** A closure in its place would keep the socket's request in memory for as long as the socket is open. */
function destroy(this: Socket): void {
  this.destroy();
}

export function socketRoutes(
  { runtime, tokens, settings, log }: Engine,
  { transport, options }: Server,
  seats: Seats,
  base: string,
  origins: Origins,
): SocketRoutes {
  const { cluster, admission, router } = runtime;
  const ids = (): string[] => [cluster.processId, matchMaker.processId];
  const forwarder = new Forwarder(log);
  const queue = new JoinQueue();
  const neighbours = new Neighbours(cluster, (): Neighbour => {
    const address = ownAddress(transport.server as HttpServer, settings.privateAddress);
    return { ids: ids(), isPublic: Boolean(options.publicAddress), ...(address && { address }) };
  });

  /** The SDK's socket, whose request holds its token and hello. */
  async function join(upgrade: Upgrade, isForwarded: boolean): Promise<void> {
    const admitting = readTicket(upgrade.request, tokens).then(async (ticket) => {
      const address = admission.admitJoin(ticket.playerId, ticket.hello);
      const owner = isForwarded ? cluster.processId : await router.ownerOf(address);
      const neighbour = owner === cluster.processId ? undefined : await neighbours.find(owner);
      return { request: { ...address, ...ticket }, owner, neighbour };
    });
    // A refusal needs an open socket too, since a browser shows a page nothing of a failed upgrade.
    const { owner, neighbour } = (await admitting.catch(() => undefined)) ?? {};
    if (owner && neighbour && !neighbour.isPublic)
      return forwarder.forward(upgrade, owner, neighbour.address);
    joinOver(transport, upgrade, log, async (isWanted) => {
      const { request } = await admitting;
      return (await queue.turn(isWanted)) ? seats.reserveAdmitted(request) : undefined;
    });
  }

  async function findSeat(upgrade: Upgrade, processId: string, pass: () => void): Promise<void> {
    const neighbour = await neighbours.find(processId);
    // If that process has gone, Colyseus tells the client that its seat has expired.
    if (neighbour) forwarder.forward(upgrade, processId, neighbour.address);
    else pass();
  }

  function handle(upgrade: Upgrade, pass: () => void): void {
    const { request, socket } = upgrade;
    noteVersion(request);
    const meantFor = request.headers[FORWARDED_TO] as string | undefined;
    const isJoin = request.url!.split("?", 1)[0] === `${base}/socket`;
    const seatAt = settings.redisUrl && !meantFor ? processIn(SEAT.exec(request.url!)?.[1] ?? "") : undefined;
    const isMisled = meantFor !== undefined && !ids().includes(meantFor);
    // A server that Metaroom is mounted on may have sockets that are not for rooms.
    const refusal = !base || isJoin || SEAT.test(request.url!) ? origins.refusalOf(request) : undefined;
    if (!refusal && !isJoin && !isMisled && (!seatAt || ids().includes(seatAt))) return pass();

    // Node leaves the errors of an upgraded socket to whoever takes it.
    socket.on("error", destroy);
    if (refusal) return refuseUpgrade(upgrade, "403 Forbidden", refusal);
    if (isMisled) return forwarder.fail(upgrade, { meantFor, reason: "Its address leads to this process." });
    const routing = isJoin ? join(upgrade, meantFor !== undefined) : findSeat(upgrade, seatAt!, pass);
    routing.catch((error: unknown) => {
      log.error({ err: error }, "A socket could not be routed");
      refuseUpgrade(upgrade, "500 Internal Server Error", "The server's log says why.");
    });
  }

  return { handle, forwarder };
}
