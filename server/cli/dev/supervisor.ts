import type { Listening, Project, Report } from "./messages.ts";
import { ServerProcess } from "./server-process.ts";
import { WatchedFiles } from "./watched-files.ts";

const LOOK_MS = 150;

export interface Failure {
  readonly problem: string;
  /** Says what happens next. */
  readonly outlook: string;
  /** The game is sound and yet has never run: the port or the store is at fault, which no edit mends. */
  readonly isHopeless: boolean;
}

/** Hears how each load ends. */
export interface Observer {
  listening(server: Listening, previous: Listening | undefined): void;
  failed(failure: Failure): void;
}

/** Keeps the last version of a game that loaded running, and tries each new one beside it. */
export class Supervisor {
  readonly #project: Project;
  readonly #observer: Observer;
  readonly #files: WatchedFiles;
  /** Has the port and the data folder. */
  #running: ServerProcess | undefined;
  #loading: ServerProcess | undefined;
  /** Settles when every process that was told to stop has gone. */
  #stopped: Promise<unknown> = Promise.resolve();
  /** The last one that listened. */
  #latest: { readonly server: ServerProcess; readonly report: Listening } | undefined;
  #isDue = true;
  #isClosed = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(project: Project, observer: Observer) {
    this.#project = project;
    this.#observer = observer;
    this.#files = new WatchedFiles(project);
  }

  /** The server that answers now. */
  get current(): Listening | undefined {
    return this.#latest?.server === this.#running ? this.#latest?.report : undefined;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Whether a change has been seen, and its load has neither failed nor begun to answer. */
  get isBusy(): boolean {
    return this.#isDue || this.#loading !== undefined || (this.#running !== undefined && !this.current);
  }

  /** Whether rules or backend import this file, so that a change to it restarts the server. */
  isImported(file: string): boolean {
    return this.#files.isImported(file);
  }

  /** Does nothing the second time, or after `close`. */
  start(): void {
    if (this.#timer || this.#isClosed) return;
    this.#files.look();
    this.#timer = setInterval(() => {
      // It waits for a quiet moment, so that files saved together cause one restart.
      const hasChanged = this.#files.look();
      if (this.#isDue && !hasChanged) this.#load();
      this.#isDue = hasChanged;
    }, LOOK_MS);
  }

  /** Resolves when its processes have gone. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#isClosed = true;
    this.#isDue = false;
    this.#stop(this.#loading);
    this.#stop(this.#running);
    await this.#stopped;
  }

  #load(): void {
    this.#stop(this.#loading);
    this.#files.loading();
    const server: ServerProcess = new ServerProcess(this.#project, (report) => this.#hear(server, report));
    this.#loading = server;
  }

  #hear(server: ServerProcess, report: Report): void {
    if (report.type === "listening") {
      const previous = this.#latest?.report;
      this.#latest = { server, report };
      return this.#observer.listening(report, previous);
    }
    this.#files.add(report.files);
    this.#files.isBroken = report.type === "failed";
    if (report.type === "failed") return this.#fail(server, report.problem);
    this.#stop(this.#running);
    this.#running = server;
    this.#loading = undefined;
    void this.#stopped.then(() => server.send({ type: "start", port: this.#latest?.report.port }));
  }

  #fail(server: ServerProcess, problem: string): void {
    const isHopeless = server === this.#running && !this.#latest;
    this.#stop(server);
    this.#running?.send({ type: "problem", problem });
    const outlook = `${this.#running ? "The previous version is still running. " : ""}Waiting for a change.`;
    this.#observer.failed({ problem, outlook, isHopeless });
  }

  #stop(server: ServerProcess | undefined): void {
    this.#stopped = Promise.all([this.#stopped, server?.stop()]);
    if (server === this.#running) this.#running = undefined;
    if (server === this.#loading) this.#loading = undefined;
  }
}
