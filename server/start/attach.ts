import type { IncomingMessage, Server as HttpServer, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Server } from "@colyseus/core";
import express from "express";
import { Seats } from "../../rooms/seats.ts";
import { StudioRooms } from "../../rooms/studio-rooms.ts";
import type { GameServer } from "../../shared/define/server.ts";
import { limits } from "../../shared/limits.ts";
import { startAdmin } from "../admin/admin.ts";
import { createProbes } from "../http/health.ts";
import { Origins } from "../http/origins.ts";
import { sendError, sendNotFound } from "../http/json.ts";
import { peekBody } from "../http/raw-body.ts";
import { watchBody } from "../http/slow-body.ts";
import type { Engine } from "./engine.ts";
import { playerRoutes } from "./player-routes.ts";
import { runSetup } from "./setup.ts";
import { socketRoutes } from "./socket-routes.ts";

/** A running game, as server code reaches it. */
export interface Metaroom extends GameServer {
  /** Makes `/readyz` fail, and resolves after `shutdownDelayMs`. The game plays on. Call it before `close`. */
  drain(): Promise<void>;
  /** Answers the commands that have arrived, stores everything, and lets go of store and rooms. */
  close(): Promise<void>;
}

export interface Placement {
  /** Starts the path of each of Metaroom's routes. */
  readonly base: string;
  readonly roomPrefix: string;
  /** Adds the pages that follow Metaroom's own. */
  readonly pages?: (app: express.Express) => void;
}

/** Puts a game's rooms into Colyseus, and its routes before whatever else the HTTP server answers. */
export async function attach(
  engine: Engine,
  colyseus: Server,
  { base, roomPrefix, pages }: Placement,
): Promise<Metaroom> {
  const { runtime, accounts, settings } = engine;
  const http = colyseus.transport.server as HttpServer;
  const seats = new Seats(runtime, roomPrefix);
  const rooms = new StudioRooms(runtime);
  const origins = new Origins(settings, engine.log);
  const routes = playerRoutes(engine, seats, base, origins);
  const probes = createProbes(runtime, settings.shutdownDelayMs);
  for (const [name, route] of Object.entries(probes.routes)) routes.add("GET", `${base}/${name}`, route);
  const sockets = socketRoutes(engine, colyseus, seats, base, origins);
  const admin = await startAdmin(
    runtime,
    accounts.book,
    settings,
    seats,
    rooms,
    () => sockets.forwarder.size,
  ).catch(async (error: unknown) => {
    await seats.close();
    throw error;
  });
  const release = async (): Promise<void> => {
    await runtime.stop();
    await seats.close();
    sockets.forwarder.close();
    await admin.close();
    await engine.close();
  };
  const folders = [...(base ? [base] : ["/admin", "/monitor", "/metrics"]), "/matchmake"];
  const studio = await runSetup(engine, colyseus, rooms, { routes: routes.names, folders }).catch(
    async (error: unknown) => {
      await release();
      throw error;
    },
  );
  await runtime.start();
  const app = express().disable("x-powered-by");
  app.use(base || "/", admin.routes);
  pages?.(app);
  if (!base) app.use(studio.fallBack, sendNotFound);

  // Colyseus puts its own listener first and answers every request, so ours cannot be one more listener.
  const emit = http.emit as (event: string, ...args: unknown[]) => boolean;
  http.emit = function (this: HttpServer, event: string, ...args: unknown[]): boolean {
    if (event === "upgrade") {
      const [request, socket, head] = args as [IncomingMessage, Socket, Buffer];
      sockets.handle({ request, socket, head }, () => emit.call(this, event, ...args));
      return true;
    }
    if (event !== "request") return emit.call(this, event, ...args);
    const [request, response] = args as [IncomingMessage, ServerResponse];
    // A server that Metaroom is mounted in has its own time-outs.
    if (!base) watchBody(request);
    if (routes.handle(request, response)) return true;
    const pass = (): boolean => emit.call(this, event, ...args);
    // Colyseus finds seats in the studio's rooms, and would read a body of any size.
    if (!base && !rooms.isEmpty && request.url!.startsWith("/matchmake/"))
      peekBody(request, limits.frameBytes).then(pass, (error: unknown) => sendError(response, error));
    else
      studio.route(request, response, () =>
        request.url!.startsWith(`${base}/`) ? app(request, response) : pass(),
      );
    return true;
  } as HttpServer["emit"];

  const close = (): Promise<void> => studio.close().then(release);
  let closing: Promise<void> | undefined;
  return { ...runtime.server, drain: probes.drain, close: () => (closing ??= close()) };
}
