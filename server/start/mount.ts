import type { Server as HttpServer } from "node:http";
import type { Server } from "@colyseus/core";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { attach, type Metaroom } from "./attach.ts";
import { checkLibraries } from "./check-libraries.ts";
import { openEngine, type EngineOptions } from "./engine.ts";

/** What `mount` takes: the game, any settings, and where to put the game on the host server. */
export interface MountOptions extends EngineOptions {
  /** Where Metaroom's routes go: `"/metaroom"`. Clients connect to the server's address with this path. */
  readonly path?: string | undefined;
  /** Starts the names of Metaroom's rooms, if they would clash with the server's own. */
  readonly roomPrefix?: string | undefined;
}

/** Adds a game to an existing Colyseus server, beside its own rooms and routes. Close it before that server. */
export async function mount(
  server: Server,
  { path = "/metaroom", roomPrefix = "", ...options }: MountOptions,
): Promise<Metaroom> {
  if (!/^(\/[\w-]+)+$/.test(path))
    throw new MetaroomError("START_FAILED", `"path" must be like "/metaroom", not ${quote(path)}.`);
  checkLibraries(server);
  const http = server.transport?.server as HttpServer | undefined;
  if (!http)
    throw new MetaroomError(
      "START_FAILED",
      "Metaroom mounts on Node's HTTP server. Give the Colyseus server a WebSocketTransport.",
    );
  const engine = await openEngine(options);
  try {
    const metaroom = await attach(engine, server, { base: path, roomPrefix });
    const { cluster } = engine.runtime;
    if (http.listening) await cluster.open();
    else http.once("listening", () => void cluster.open());
    return metaroom;
  } catch (error) {
    await engine.close();
    throw error;
  }
}
