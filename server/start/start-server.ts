import { createServer, type Server as HttpServer } from "node:http";
import type { AddressInfo } from "node:net";
import { format } from "node:util";
import { Server } from "@colyseus/core";
import type { Logger } from "pino";
import { MetaroomError } from "../../shared/errors.ts";
import { REQUEST_PACE } from "../http/slow-body.ts";
import { attach, type Metaroom } from "./attach.ts";
import { checkLibraries } from "./check-libraries.ts";
import { openEngine, type Engine, type EngineOptions } from "./engine.ts";
import { logStyle } from "./log-line.ts";
import { matchmakingOf } from "./matchmaking.ts";
import { buildPage } from "./page.ts";
import { createTransport } from "./transport.ts";

/** What `startServer` takes: the game, its page, and any settings. */
export interface ServerOptions extends EngineOptions {
  /** A folder with the game's `index.html`. The scripts that it names are bundled, TypeScript too. */
  readonly web?: string | undefined;
}

/** What `startServer` gives: the running game, and where it listens. */
export interface RunningServer extends Metaroom {
  /** The address to give to `connect`, such as `http://127.0.0.1:2567`. */
  readonly url: string;
  /** The port that it listens on, which tells the free one that `port: 0` has taken. */
  readonly port: number;
}

const BACKLOG = 4096;
/** Longer than a proxy keeps its idle connections, so the proxy is the one to close them. */
const KEEP_ALIVE_MS = 65_000;

// Colyseus keeps its matchmaker in module state.
let isRunning = false;

function listenFailure(error: NodeJS.ErrnoException, { host, port }: Engine["settings"]): MetaroomError {
  const problems: Record<string, string> = {
    EADDRINUSE: `Port ${port} is in use on ${host}. Stop the program that has it, or set PORT to another.`,
    EACCES: `This user may not listen on port ${port}. Set PORT to 1024 or more.`,
  };
  const problem =
    problems[error.code ?? ""] ??
    `Cannot listen on ${host} (${error.code}). Set HOST to an address of this machine.`;
  return new MetaroomError("START_FAILED", problem, { cause: error });
}

/** Colyseus logs as `console` does, and mostly about what clients got wrong. */
function consoleLike(log: Logger): object {
  const at =
    (level: "debug" | "warn") =>
    (...args: unknown[]) =>
      log[level]({ text: format(...args) }, "Colyseus reports");
  return { trace: at("debug"), debug: at("debug"), info: at("debug"), warn: at("warn"), error: at("warn") };
}

async function createColyseus(engine: Engine, http: HttpServer): Promise<Server> {
  const { publicAddress } = engine.settings;
  const parts = {
    transport: createTransport(http),
    ...(await matchmakingOf(engine)),
    logger: consoleLike(engine.log),
  };
  return new Server({ ...parts, publicAddress, greet: false, gracefullyShutdown: false });
}

async function listen(colyseus: Server, http: HttpServer, settings: Engine["settings"]): Promise<void> {
  // Colyseus would log a failure to listen, which the caller reports.
  const loggers = http.listeners("error") as ((error: Error) => void)[];
  await new Promise<void>((resolve, reject) => {
    http.removeAllListeners("error").once("error", (error) => reject(listenFailure(error, settings)));
    colyseus.listen(settings.port, settings.host, BACKLOG).then(resolve, reject);
  });
  for (const logger of loggers) http.on("error", logger);
}

/** Starts a server for one game, and resolves once it answers. A process runs one at a time. */
export async function startServer(options: ServerOptions): Promise<RunningServer> {
  if (isRunning)
    throw new MetaroomError(
      "START_FAILED",
      "This process runs a server already. Close it first, or start another process.",
    );
  checkLibraries();
  isRunning = true;
  const undo: (() => unknown)[] = [() => (isRunning = false)];
  const stop = async (): Promise<void> => {
    for (const step of undo.splice(0).reverse()) await step();
  };
  try {
    const engine = await openEngine(options);
    const { settings, runtime, log } = engine;
    undo.push(engine.close);
    const page =
      options.web === undefined
        ? undefined
        : await buildPage(options.web, { build: runtime.rules.build, minify: !settings.development });
    // `attach` limits a request's body, by its pace.
    const http = createServer({
      keepAliveTimeout: KEEP_ALIVE_MS,
      headersTimeout: REQUEST_PACE.ms,
      requestTimeout: 0,
    });
    const colyseus = await createColyseus(engine, http);
    undo.push(async () => {
      await colyseus.gracefullyShutdown(false);
      http.closeAllConnections();
    });
    const metaroom = await attach(engine, colyseus, {
      base: "",
      roomPrefix: "",
      pages(app) {
        const { name } = runtime.game;
        const noPage = `${name} is running, and has no page. Add web/index.html beside its rules, or connect with metaroom/client.\n`;
        if (page) app.use(page);
        else app.get("/", (_request, response) => void response.type("text").send(noPage));
      },
    });
    undo.push(metaroom.close);
    await listen(colyseus, http, settings);
    const { port } = http.address() as AddressInfo;
    const host = ["127.0.0.1", "0.0.0.0", "::"].includes(settings.host) ? "localhost" : settings.host;
    const url = `http://${host.includes(":") ? `[${host}]` : host}:${port}`;
    await runtime.cluster.open();
    // In a developer's terminal the supervisor says it, with the address that the browser needs.
    if (logStyle.readableFrom > 0)
      log.info({ url, store: settings.mongoUri ? "mongodb" : "embedded" }, "Listening");
    let stopping: Promise<void> | undefined;
    return { ...metaroom, url, port, close: () => (stopping ??= stop()) };
  } catch (error) {
    await stop();
    throw error;
  }
}
