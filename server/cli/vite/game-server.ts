import { setTimeout as sleep } from "node:timers/promises";
import type { ErrorPayload, ViteDevServer } from "vite";
import type { Listening } from "../dev/messages.ts";
import { Supervisor, type Failure } from "../dev/supervisor.ts";
import type { Shared } from "./layout.ts";
import type { Target } from "./proxy.ts";

/** How long a request waits for a server that is starting. */
const WAIT_MS = 30_000;
const LOOK_MS = 25;

/** The game's server beside one run of Vite. It keeps the terminal and the open pages up to date. */
export class GameServer {
  readonly supervisor: Supervisor;
  /** A module of the page has changed, and its update waits for the server that has the same change. */
  isReloadDue = false;
  readonly #vite: ViteDevServer;
  #backendFiles: readonly string[] = [];
  #overlay: ErrorPayload | undefined;

  constructor(vite: ViteDevServer, shared: Shared) {
    this.#vite = vite;
    shared.backendFiles = () => this.settled().then(() => this.#backendFiles);
    const { game, folder } = shared.layout();
    this.supervisor = new Supervisor(
      { game, folder, isBehindVite: true },
      {
        listening: (server, previous) => this.#listening(server, previous),
        failed: (failure) => this.#failed(failure),
      },
    );
    vite.ws.on("connection", (socket) => this.#overlay && socket.send(JSON.stringify(this.#overlay)));
  }

  /** The server that answers once every change so far has been tried. */
  async settled(): Promise<Listening | undefined> {
    await this.#waitWhile(() => this.supervisor.isBusy);
    return this.supervisor.current;
  }

  /** Where a request for `path` goes. It waits only while no server answers and one is starting. */
  async target(path: string): Promise<Target> {
    const { supervisor } = this;
    await this.#waitWhile(() => !supervisor.current && supervisor.isBusy);
    if (supervisor.current) return { port: supervisor.current.port, path };
    return { problem: `The game's server is not running. ${this.#overlay?.err.message ?? "Try again."}` };
  }

  async #waitWhile(isWaiting: () => boolean): Promise<void> {
    // As middleware in another server, Vite never listens, so the first request starts the game.
    this.supervisor.start();
    const deadline = performance.now() + WAIT_MS;
    while (isWaiting() && performance.now() < deadline) await sleep(LOOK_MS);
  }

  #listening({ name, build, backendFiles }: Listening, previous: Listening | undefined): void {
    const { config, ws } = this.#vite;
    const news = previous ? `Reloaded ${name}.` : `Metaroom serves ${name} at Vite's address.`;
    config.logger.info(news, { timestamp: true });
    this.#backendFiles = backendFiles;
    if (this.isReloadDue || this.#overlay || (previous && previous.build !== build))
      ws.send({ type: "full-reload" });
    this.isReloadDue = false;
    this.#overlay = undefined;
  }

  #failed({ problem, outlook }: Failure): void {
    const { config, ws } = this.#vite;
    config.logger.error(`metaroom: ${problem}\n${outlook}`, { timestamp: true });
    this.#overlay = {
      type: "error",
      err: { message: `${problem}\n${outlook}`, stack: "", plugin: "metaroom" },
    };
    // With no page open, Vite would keep it for the next one, even if it is mended by then.
    if (ws.clients.size > 0) ws.send(this.#overlay);
  }
}
