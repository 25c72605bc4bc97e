/** Under `vite`: puts the game's server behind Vite's address. */
import { existsSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { extname, join, normalize } from "node:path";
import type { Connect, Plugin, ViteDevServer } from "vite";
import { decodePath } from "../../start/page-scripts.ts";
import { GameServer } from "./game-server.ts";
import type { Shared } from "./layout.ts";
import { passRequest, passSocket } from "./proxy.ts";

/** The SDK's socket, and a seat in a Colyseus room. Any other belongs to Vite or to another plug-in. */
const GAME_SOCKET = /^\/(socket(\?|$)|[\w-]+\/[\w-]+\?(.*&)?sessionId=)/;

const pathOf = (url: string): string => decodePath(url.split("?", 1)[0]!);

/** Vite would answer `fetch("/shop")` with `web/shop.ts`, where the built game runs the route `/shop`. */
async function looksLikeModule(
  vite: ViteDevServer,
  { headers }: IncomingMessage,
  url: string,
): Promise<boolean> {
  const path = pathOf(url);
  if (extname(path) || /^\/@|\/$/.test(path) || /script|worker/.test(String(headers["sec-fetch-dest"])))
    return false;
  const found = await vite.environments.client.pluginContainer.resolveId(path).catch(() => null);
  return found !== null && existsSync(found.id);
}

/** Gives the game whatever neither Vite nor another plug-in answers. Returns the step that comes after Vite's own. */
function route(vite: ViteDevServer, game: GameServer): () => void {
  const { base, root, server } = vite.config;
  const withoutBase = (url: string): string => (url.startsWith(base) ? url.slice(base.length - 1) : url);

  const pass: Connect.NextHandleFunction = (request, response, next) => {
    const asked = withoutBase(request.originalUrl!);
    // Vite has pointed the request at a page, if it has one for it.
    const page = pathOf(request.url!);
    const hasPage = page.endsWith(".html") && existsSync(join(root, page));
    const isFallback = hasPage && page === "/index.html" && !["/", page].includes(pathOf(asked));
    if (hasPage && !isFallback) return next();
    game
      .target(asked)
      .then((target) => passRequest(request, response, target, isFallback ? next : undefined))
      .catch(next);
  };
  vite.middlewares.use((request, response, next) => {
    void looksLikeModule(vite, request, withoutBase(request.url!)).then((isRoute) =>
      isRoute && !request.headers.accept?.includes("text/html") ? pass(request, response, next) : next(),
    );
  });

  const host = typeof server.middlewareMode === "object" ? server.middlewareMode.server : vite.httpServer;
  host?.on("upgrade", (request: IncomingMessage, socket: Socket, head: Buffer) => {
    const path = withoutBase(request.url!);
    if (!GAME_SOCKET.test(path) || game.supervisor.isClosed) return;
    // Node leaves the errors of an upgraded socket to whoever takes it.
    socket.on("error", () => socket.destroy());
    void game.target(path).then((target) => passSocket({ request, socket, head }, target));
  });
  return () => void vite.middlewares.use(pass);
}

export function serveGame(shared: Shared): Plugin {
  // By Vite's client environment, since a restart sets up the new run of Vite before it closes the old one.
  const games = new WeakMap<object, GameServer>();
  return {
    name: "metaroom:serve",
    apply: "serve",
    configureServer: {
      // So that the middleware of other plug-ins comes first.
      order: "post",
      handler(vite) {
        const game = new GameServer(vite, shared);
        games.set(vite.environments.client, game);
        // By then the run before has let go of the data folder.
        vite.httpServer?.once("listening", () => game.supervisor.start());
        return route(vite, game);
      },
    },
    async transformIndexHtml(_html, { server }) {
      const running = await games.get(server!.environments.client)?.settled();
      const { base } = server!.config;
      const script = `globalThis.METAROOM_BUILD = ${JSON.stringify(running?.build)};
        globalThis.METAROOM_URL = location.origin + ${JSON.stringify(base)};`;
      return [{ tag: "script", children: script, injectTo: "head-prepend" }];
    },
    hotUpdate({ file, modules }) {
      const game = games.get(this.environment);
      if (modules.length === 0 || !game?.supervisor.isImported(normalize(file))) return undefined;
      game.isReloadDue = true;
      return [];
    },
    async closeBundle() {
      await games.get(this.environment)?.supervisor.close();
    },
  };
}
