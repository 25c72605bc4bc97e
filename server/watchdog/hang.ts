import { messageOf } from "../../shared/errors.ts";
import type { CurrentRun } from "./current-run.ts";
import { removeRecord, runningFile, SET_ASIDE_MS, writeRecord } from "./records.ts";
import { Stop } from "./stop.ts";
import type { ThreadLog } from "./thread-log.ts";

/** How long the log entry waits for the line at which the run stands. */
const PLACE_MS = 1000;
/** How long after its limit a run that could not be stopped ends the process. */
const KILL_MS = 5000;
/**
 * A process that is computing is first given this much processor time, however long a busy machine takes over
 * it. While V8 is optimising a function, a loop in it that calls nothing can be deaf for about a second.
 */
const KILL_CPU_MS = 4000;
/** With a smaller share of a core, a process counts as blocked. */
const BLOCKED_SHARE = 0.05;

export interface HangParts {
  readonly current: CurrentRun;
  readonly log: ThreadLog;
  readonly folder: string;
  readonly build: string;
  readonly id: string;
  readonly wrapper: string;
  readonly ownFolders: readonly string[];
}

/** What the watchdog's thread does about one run that is over its limit: record, name, stop, or else kill. */
export class Hang {
  readonly #parts: HangParts;
  readonly #run: number;
  readonly #fields: { entity: string; handler: string; limitMs: number };
  readonly #problems = new Set<string>();
  readonly #cpuAtStart = process.cpuUsage();
  #stop: Stop | undefined;
  #state: "unnamed" | "named" | "debugged" | "killed" = "unnamed";
  #isRecorded = false;

  constructor(parts: HangParts, run: number) {
    const { current } = parts;
    this.#parts = parts;
    this.#run = run;
    this.#fields = { entity: current.entity, handler: current.name, limitMs: current.limitMs };
    // First, because in a cluster another process takes the entity over within a second from now.
    this.#record();
    const onProblem = (problem: string): void => void this.#problems.add(problem);
    const onDebugger = (): void => {
      this.#state = "debugged";
      this.#withdraw();
    };
    try {
      this.#stop = new Stop({ ...parts, onFound: (at) => this.#name(at), onDebugger, onProblem }, run);
    } catch (error) {
      onProblem(messageOf(error));
    }
  }

  /** The run is still there, this long after its limit. */
  goOn(overMs: number): void {
    if (overMs >= PLACE_MS && this.#state === "unnamed") this.#name(undefined);
    if (overMs < KILL_MS || this.#state !== "named") return;
    const { user, system } = process.cpuUsage(this.#cpuAtStart);
    const cpuMs = (user + system) / 1000;
    if (cpuMs >= KILL_CPU_MS || cpuMs < overMs * BLOCKED_SHARE) this.#kill();
  }

  /** The run is over. */
  end(): void {
    const { current, log } = this.#parts;
    this.#stop?.close();
    this.#withdraw();
    if (this.#state !== "debugged" && !current.wasStopped(this.#run))
      log("warn", this.#fields, "A handler went over its time limit and then returned. Make it faster");
  }

  #name(at: string | undefined): void {
    // After a wait for the line, the entry is written again with it.
    if (this.#state === "unnamed") this.#state = "named";
    this.#parts.log(
      "error",
      { ...this.#fields, at },
      "A handler does not return and is being stopped. Look for an endless loop or a blocking call in it",
    );
  }

  #record(): void {
    const { folder, build, id, log } = this.#parts;
    const { entity, handler: name } = this.#fields;
    try {
      writeRecord(folder, runningFile(id, this.#run), {
        build,
        entity,
        name,
        until: Date.now() + SET_ASIDE_MS,
      });
      this.#isRecorded = true;
    } catch (error) {
      log(
        "error",
        { ...this.#fields, folder, reason: messageOf(error) },
        "A handler that does not return could not be recorded, so a restart may meet it again. Make DATA_DIR writable",
      );
    }
  }

  #withdraw(): void {
    const { folder, id, log } = this.#parts;
    try {
      if (this.#isRecorded) removeRecord(folder, runningFile(id, this.#run));
    } catch (error) {
      log(
        "error",
        { folder, reason: messageOf(error) },
        "A file of set-aside handlers is out of date. Delete it",
      );
    }
  }

  #kill(): void {
    const { log } = this.#parts;
    this.#state = "killed";
    log(
      "fatal",
      { ...this.#fields, problems: [...this.#problems] },
      "A handler could not be stopped, so this process ends itself. Start it again if no supervisor does",
    );
    // No gentler signal would do, since its listeners run on the main thread.
    process.kill(process.pid, "SIGKILL");
    // Linux keeps this signal from the first process of a container.
    if (process.pid === 1)
      log("fatal", {}, "Process 1 cannot end itself. Restart the container, and run it with --init");
  }
}
