/**
 * Stops a handler that never returns, so that it does not hang every player of the process.
 *
 * Only another thread can act while the main thread is busy. Node's own means, the `timeout` of `node:vm`, starts
 * a thread for each call, which costs more than a command does. Here the main thread only notes in shared memory
 * what it is running (`guard.ts`), and one lasting thread looks at that (`thread.ts`). The inspector, which can
 * unwind the handler and leave the runtime's frames beneath it intact, is attached only after a run has gone
 * over its limit (`stop.ts`). Where that fails, the thread ends the process, and the record that it has left
 * keeps the next process from the same run (`hang.ts`, `set-aside.ts`).
 */
import { randomUUID } from "node:crypto";
import inspector from "node:inspector";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { setFlagsFromString } from "node:v8";
import { Worker } from "node:worker_threads";
import type { Logger } from "pino";
import { unguarded, type Guard } from "../runtime/support/guard.ts";
import { logStyle } from "../start/log-line.ts";
import { CurrentRun } from "./current-run.ts";
import { createGuard, metaroomStoppableRun } from "./guard.ts";
import { SetAside } from "./set-aside.ts";
import type { ThreadData } from "./thread.ts";

/** Short enough to read another process's record before that process's lease ends. */
const REFRESH_MS = 250;

export interface WatchdogOptions {
  readonly game: string;
  /** What was set aside under another build is not refused. */
  readonly build: string;
  readonly dataDir: string;
  /** 0 turns the watchdog off. */
  readonly limitMs: number;
  readonly log: Logger;
}

export interface Watchdog {
  readonly guard: Guard;
  close(): Promise<void>;
}

/** The thread takes none of the process's loaders and preloads, so from source it is given a bundle. */
async function startThread(workerData: ThreadData): Promise<Worker> {
  const options = { workerData, execArgv: [], env: {} };
  if (!import.meta.url.endsWith(".ts")) return new Worker(new URL("thread.js", import.meta.url), options);
  const { build } = await import("esbuild");
  const entryPoints = [fileURLToPath(new URL("thread.ts", import.meta.url))];
  const { outputFiles } = await build({ entryPoints, bundle: true, platform: "node", write: false });
  return new Worker(outputFiles[0]!.text, { ...options, eval: true });
}

/**
 * When Node 24's optimiser unrolls a short inner loop, it can drop the outer loop's check for interrupts. Nothing
 * could then stop a loop such as `while (text.startsWith("endless"));`, not even the time-out of `node:vm`.
 */
function keepLoopsInterruptible(): void {
  if (Number.parseInt(process.versions.v8) >= 13) setFlagsFromString("--no-turboshaft-loop-unrolling");
}

export async function startWatchdog(options: WatchdogOptions): Promise<Watchdog> {
  const { game, build, limitMs, log } = options;
  if (limitMs === 0) return { guard: unguarded, close: async () => {} };
  keepLoopsInterruptible();
  const id = randomUUID();
  const folder = join(options.dataDir, `${game}.set-aside`);
  const current = new CurrentRun();
  const setAside = new SetAside({ folder, build, id, log, now: () => Date.now() });
  const thread = await startThread({
    buffer: current.buffer,
    game,
    logLevel: log.levels.values[log.level] ?? Infinity,
    readableFrom: logStyle.readableFrom,
    folder,
    build,
    id,
    wrapper: metaroomStoppableRun.name,
    ownFolders: ["../", "../../shared/"].map((path) => new URL(path, import.meta.url).href),
  });
  thread.unref();
  thread.on("error", (err) =>
    log.error(
      { err },
      "The watchdog has failed, so a handler that never returns would hang this process. Restart it",
    ),
  );

  const refresh = (): void => {
    const isDebugging = inspector.url() !== undefined;
    if (isDebugging && !current.isDebugging)
      log.warn("Handlers have no time limit while the inspector is open");
    current.isDebugging = isDebugging;
    setAside.refresh();
  };
  refresh();
  const timer = setInterval(refresh, REFRESH_MS).unref();
  return {
    guard: createGuard(current, setAside, limitMs),
    async close() {
      clearInterval(timer);
      await thread.terminate();
    },
  };
}
