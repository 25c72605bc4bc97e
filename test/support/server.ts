import { randomUUID } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import type { Game } from "metaroom";
import { connect, type ConnectOptions, type Session } from "metaroom/client";
import { startServer, type RunningServer, type ServerOptions } from "metaroom/server";
import { afterTest, tempDir } from "./cleanup.ts";
import { freePort } from "./ports.ts";
import { startCli, type Started } from "./process.ts";

export interface TestServer extends RunningServer {
  readonly dataDir: string;
  /** Stops cleanly, runs `between`, and starts again on the same port and data with any changed options. */
  restart(changes?: Partial<ServerOptions>, between?: () => unknown): Promise<void>;
}

/** A server in this process, on real sockets, for the current test. One at a time. */
export async function serve(game: Game, options: Partial<ServerOptions> = {}): Promise<TestServer> {
  const dataDir = options.dataDir ?? tempDir();
  let settings: ServerOptions = { game, port: await freePort(), logLevel: "silent", dataDir, ...options };
  let server = await startServer(settings);
  afterTest(() => server.close());
  return {
    url: server.url,
    port: server.port,
    dataDir,
    entity: (ref, options) => server.entity(ref, options),
    index: (entity, name, scope) => server.index(entity, name, scope),
    erasePlayer: (playerId) => server.erasePlayer(playerId),
    get jobs() {
      return server.jobs;
    },
    drain: () => server.drain(),
    close: () => server.close(),
    async restart(changes, between) {
      await server.close();
      // Two turns of the event loop, in which `fetch` learns that its kept connections have closed.
      await setImmediate().then(() => setImmediate());
      await between?.();
      server = await startServer((settings = { ...settings, ...changes }));
    },
  };
}

export interface ServerProcess {
  readonly url: string;
  readonly port: number;
  readonly dataDir: string;
  /** The current process. */
  readonly process: Started;
  /** SIGKILL. */
  kill(): Promise<void>;
  /** Starts it again on the same port and data. */
  start(): Promise<void>;
}

/** `metaroom serve` as a process of its own, for the current test. `env` holds its settings. */
export async function spawnServer(
  gamePath: string,
  env: Record<string, string | number | undefined> = {},
): Promise<ServerProcess> {
  const port = Number(env.PORT ?? (await freePort()));
  const dataDir = String(env.DATA_DIR ?? tempDir());
  let current: Started;
  const server: ServerProcess = {
    url: `http://127.0.0.1:${port}`,
    port,
    dataDir,
    get process() {
      return current;
    },
    kill: async () => void (await current.end("SIGKILL")),
    async start() {
      current = startCli(["serve", gamePath], {
        cwd: dataDir,
        env: { ...env, PORT: port, DATA_DIR: dataDir },
      });
      await current.printed(/Metaroom serves/);
    },
  };
  afterTest(server.kill);
  await server.start();
  return server;
}

/** A session for the current test: a new guest, unless the options name one. */
export async function join<G extends Game>(
  game: G,
  server: { url: string },
  options: ConnectOptions = {},
): Promise<Session<G>> {
  const session = await connect(game, {
    url: server.url,
    deviceKey: randomUUID(),
    timeoutMs: 45_000,
    // On a busy machine a slow handshake would otherwise move a test to polling.
    transport: "websocket",
    ...options,
  });
  afterTest(() => {
    session.network.offline = true;
    return session.close();
  });
  return session;
}
