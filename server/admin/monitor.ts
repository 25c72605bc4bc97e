/**
 * The panel of `@colyseus/monitor` on routes of our own. The package's routes are not mounted: they see
 * one process's rooms, and call any method of a room from a GET.
 */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import express, { type Request } from "express";
import { MetaroomError, quote } from "../../shared/errors.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { audited } from "./audit.ts";
import { crossSite, siteOf } from "./gate.ts";
import { invalid, json, queryText, withSlash } from "./requests.ts";
import { authorOf } from "./roles.ts";
import type { Rooms } from "./rooms.ts";
import { Routes } from "./routes.ts";

const COLUMNS = ["roomId", "kind", "player", "key", "clients", "process", "elapsedTime"];
/** The panel holds every room in the browser, and fetches them again every five seconds. */
const MOST_ROOMS = 50_000;
/** The panel's components write their own style elements. */
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/** Hides the buttons that send messages, whose calls are refused. */
const STYLE = '<style>button:has([data-testid="SendIcon"]) { display: none; }</style>';

/** Gives this process's share of one core, in percent, since the last call. */
function cpuMeter(): () => number {
  let last = { at: 0, used: 0 };
  return () => {
    const { user, system } = process.cpuUsage();
    const earlier = last;
    last = { at: performance.now(), used: (user + system) / 1000 };
    return (100 * (last.used - earlier.used)) / (last.at - earlier.at);
  };
}

async function overview(rooms: Rooms, processId: string, cpu: number): Promise<object> {
  const all = (await rooms.list()).flatMap(({ process, rows }) =>
    rows.map(([roomId, kind, key, player, clients, elapsedTime]) => {
      return { roomId, kind, player, key, clients, process, elapsedTime };
    }),
  );
  return {
    columns: COLUMNS,
    rooms: all.slice(0, MOST_ROOMS),
    connections: all.reduce((sum, { clients }) => sum + clients, 0),
    cpu,
    memory: { rssMb: process.memoryUsage.rss() / 2 ** 20, processId },
  };
}

/** The client that a call disconnects; none for the whole room. Every other call is refused. */
function sessionOf(request: Request): string | undefined {
  const { method } = request.query;
  if (method === "disconnect") return undefined;
  if (method !== "_forceClientDisconnect")
    throw new MetaroomError(
      "FORBIDDEN",
      `The monitor only disconnects, so ${quote(method)} is refused. Change state with a command, in the console.`,
    );
  return (
    /^\["([\w-]+)"\]$/.exec(queryText(request, "args") ?? "")?.[1] ?? invalid('"args" names one session.')
  );
}

export function monitorRoutes(
  runtime: Pick<Runtime, "cluster" | "store" | "log" | "clock">,
  rooms: Rooms,
): Routes {
  const panel = join(dirname(createRequire(import.meta.url).resolve("@colyseus/monitor")), "static");
  // The style takes the place of a font from another site, which the panel does not use.
  const html = readFileSync(join(panel, "index.html"), "utf8").replace(/<link href="https:[^>]*>/, STYLE);
  const cpu = cpuMeter();
  const inspect = async (roomId = ""): Promise<unknown> => {
    const room = await rooms.inspect(roomId);
    if (room) return room;
    throw new MetaroomError("NOT_FOUND", `The room ${quote(roomId)} has closed.`);
  };

  const router = new Routes();
  router.get("/", "read", withSlash, (_request, response) =>
    response.set("content-security-policy", POLICY).send(html),
  );
  router.files("/assets", express.static(join(panel, "assets")));
  router.get(
    "/api",
    "read",
    json(() => overview(rooms, runtime.cluster.processId, cpu())),
  );
  router.get(
    "/api/room",
    "read",
    json((request) => inspect(queryText(request, "roomId"))),
  );
  router.get(
    "/api/room/call",
    "support",
    json(async (request) => {
      // An image on any site could send this GET, and without a word about where it comes from.
      if (siteOf(request) !== "own") throw crossSite();
      const sessionId = sessionOf(request);
      const { roomId, metadata } = (await inspect(queryText(request, "roomId"))) as {
        roomId: string;
        metadata: { kind: string; key: string; player: string };
      };
      const target = { roomId, ...(sessionId && { sessionId }) };
      const detail = { ...target, type: metadata.kind, key: metadata.key };
      const action = {
        action: "disconnect",
        ...authorOf(request),
        player: metadata.player,
        detail,
      } as const;
      await audited(runtime, action, () => rooms.disconnect(target));
      return {};
    }),
  );
  return router;
}
