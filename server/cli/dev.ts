import { parseArgs } from "node:util";
import { findGame } from "../start/load-game.ts";
import { guardConsole } from "../start/output.ts";
import type { Report } from "./dev/messages.ts";
import { ServerProcess } from "./dev/server-process.ts";
import { WatchedFiles } from "./dev/watched-files.ts";
import { gamePath } from "./game-path.ts";

const LOOK_MS = 150;

/** Keeps the last version of a game that loaded running, and tries each new one beside it. */
class Supervisor {
  readonly #game: string;
  readonly #files: WatchedFiles;
  /** Has the port and the data folder. */
  #running: ServerProcess | undefined;
  #loading: ServerProcess | undefined;
  /** Settles when every process that was told to stop has gone. */
  #stopped: Promise<unknown> = Promise.resolve();
  #port: number | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(game: string) {
    this.#game = game;
    this.#files = new WatchedFiles(game);
  }

  start(): void {
    this.#files.look();
    let isDue = true;
    this.#timer = setInterval(() => {
      // It waits for a quiet moment, so that files saved together cause one restart.
      const hasChanged = this.#files.look();
      if (isDue && !hasChanged) this.#load();
      isDue = hasChanged;
    }, LOOK_MS);
  }

  async exit(status: number): Promise<never> {
    clearInterval(this.#timer);
    this.#stop(this.#loading);
    this.#stop(this.#running);
    await this.#stopped;
    process.exit(status);
  }

  #load(): void {
    this.#stop(this.#loading);
    this.#files.loading();
    const server: ServerProcess = new ServerProcess(this.#game, (report) => this.#hear(server, report));
    this.#loading = server;
  }

  #hear(server: ServerProcess, report: Report): void {
    if (report.type === "listening") {
      const { name, url, port } = report;
      if (port === this.#port) console.log(`Reloaded ${name}.`);
      else console.log(`Metaroom serves ${name} at ${url} and reloads it when you save.`);
      this.#port = port;
      return;
    }
    this.#files.add(report.files);
    this.#files.isBroken = report.type === "failed";
    if (report.type === "failed") return this.#fail(server, report.problem);
    this.#stop(this.#running);
    this.#running = server;
    this.#loading = undefined;
    void this.#stopped.then(() => server.send({ type: "start", port: this.#port }));
  }

  #fail(server: ServerProcess, problem: string): void {
    console.error(`metaroom dev: ${problem}`);
    // The game is sound and yet has never run: the port or the store is at fault, which no edit mends.
    if (server === this.#running && this.#port === undefined) return void this.exit(1);
    this.#stop(server);
    this.#running?.send({ type: "problem", problem });
    console.error(`${this.#running ? "The previous version is still running. " : ""}Waiting for a change.`);
  }

  #stop(server: ServerProcess | undefined): void {
    this.#stopped = Promise.all([this.#stopped, server?.stop()]);
    if (server === this.#running) this.#running = undefined;
    if (server === this.#loading) this.#loading = undefined;
  }
}

export async function run(args: string[]): Promise<void> {
  guardConsole();
  const { positionals } = parseArgs({ args, allowPositionals: true });
  const supervisor = new Supervisor(findGame(gamePath(positionals, ".")));
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => void supervisor.exit(0));
  supervisor.start();
}
