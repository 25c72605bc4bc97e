import { Server } from "@colyseus/core";
import { WebSocketTransport } from "@colyseus/ws-transport";
import { defineBackend } from "metaroom";
import { mount } from "metaroom/server";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { freePort } from "../../support/ports.ts";
import { serve } from "../../support/server.ts";
import game from "./game.ts";

/** Metaroom as the whole server. `url` is where the studio's routes are, and `gameUrl` where a session connects. */
export async function started(backend, options = {}) {
  const server = await serve(game, { backend: defineBackend(backend), ...options });
  return { ...server, gameUrl: server.url };
}

/** Metaroom on a studio's Colyseus server. `host` fills that server's own Express app. */
export async function mounted(backend, { host = (_app) => {}, rooms = {}, ...options } = {}) {
  const port = await freePort();
  const transport = new WebSocketTransport();
  const colyseus = new Server({ transport, express: host, greet: false, gracefullyShutdown: false });
  for (const [name, room] of Object.entries(rooms)) colyseus.define(name, room);
  afterTest(async () => {
    for (const name of Object.keys(rooms)) colyseus.removeRoomType(name);
    await colyseus.gracefullyShutdown(false);
    transport.server.closeAllConnections();
  });
  await colyseus.listen(port, "127.0.0.1");
  const settings = { game, dataDir: tempDir(), logLevel: "silent", ...options };
  const metaroom = await mount(colyseus, { backend: defineBackend(backend), ...settings });
  afterTest(metaroom.close);
  const url = `http://127.0.0.1:${port}`;
  return { ...metaroom, url, gameUrl: `${url}/metaroom` };
}

export const HOSTS = Object.entries({ startServer: started, mount: mounted });

/** The status and the body of the answer, which is parsed if it is JSON. */
export async function post(url, body = "", type = "application/json", init = {}) {
  const response = await fetch(url, { method: "POST", body, headers: { "content-type": type }, ...init });
  const isJson = response.headers.get("content-type")?.includes("json");
  return [response.status, await (isJson ? response.json() : response.text())];
}
