import type { IncomingMessage, Server as HttpServer, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Server } from "@colyseus/core";
import express from "express";
import { Seats } from "../../rooms/seats.ts";
import type { Entity } from "../../shared/define/entity.ts";
import type { Ref } from "../../shared/define/refs.ts";
import { startAdmin } from "../admin/admin.ts";
import { serverEntity, type ServerEntity } from "../runtime/hosting/server-ref.ts";
import type { Engine } from "./engine.ts";
import { playerRoutes } from "./player-routes.ts";
import { socketRoutes } from "./socket-routes.ts";

/** A running game, as server code reaches it. */
export interface Metaroom {
  entity<E extends Entity>(ref: Ref<E>): ServerEntity<E>;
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
  const { runtime, settings } = engine;
  const http = colyseus.transport.server as HttpServer;
  const seats = new Seats(runtime, roomPrefix);
  const routes = playerRoutes(engine, seats, base);
  const sockets = socketRoutes(engine, colyseus, seats, base);
  const admin = await startAdmin(runtime, settings, seats).catch(async (error: unknown) => {
    await seats.close();
    throw error;
  });
  await runtime.start();
  const app = express().disable("x-powered-by");
  app.use(base || "/", admin.routes);
  pages?.(app);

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
    if (routes.handle(request, response)) return true;
    if (!request.url!.startsWith(`${base}/`)) return emit.call(this, event, ...args);
    app(request, response);
    return true;
  } as HttpServer["emit"];

  const close = async (): Promise<void> => {
    await runtime.stop();
    await seats.close();
    sockets.forwarder.close();
    await admin.close();
    await engine.close();
  };
  let closing: Promise<void> | undefined;
  return { entity: (ref) => serverEntity(runtime, ref), close: () => (closing ??= close()) };
}
