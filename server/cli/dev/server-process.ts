import { fork, type ChildProcess } from "node:child_process";
import { extname } from "node:path";
import { fileURLToPath } from "node:url";
import type { Order, Project, Report } from "./messages.ts";

const CHILD = fileURLToPath(new URL(`./child${extname(import.meta.url)}`, import.meta.url));
/** A handler in an endless loop hears no request to stop. */
const KILL_MS = 3000;

/** One run of the server, as the supervisor sees it. */
export class ServerProcess {
  readonly #child: ChildProcess;
  readonly #exited: Promise<void>;
  #isStopping = false;

  /** `hear` gets each report until `stop`, and a failure if the process ends by itself. */
  constructor(project: Project, hear: (report: Report) => void) {
    this.#child = fork(CHILD, [JSON.stringify(project)], {
      cwd: project.folder,
      env: { ...process.env, NODE_ENV: "development" },
      stdio: ["ignore", "inherit", "inherit", "ipc"],
    });
    this.#child.on("message", (report: Report) => this.#isStopping || hear(report));
    this.#exited = new Promise((resolve) => {
      const ended = (reason: unknown): void => {
        resolve();
        if (!this.#isStopping) hear({ type: "failed", problem: `The server ended (${reason}).`, files: [] });
      };
      this.#child.on("error", ended).on("exit", (status, signal) => ended(signal ?? `status ${status}`));
    });
  }

  /** A process that has ended misses the order, and its end is reported anyway. */
  send(order: Order): void {
    this.#child.send(order, () => {});
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    // Unlike a signal, this lets it store its last commands on Windows too.
    if (this.#child.connected) this.#child.disconnect();
    const timer = setTimeout(() => this.#child.kill("SIGKILL"), KILL_MS);
    await this.#exited;
    clearTimeout(timer);
  }
}
