import { spawn } from "node:child_process";
import { once } from "node:events";

const MARK = "METAROOM_RUNS_AS_CHILD";

/** Whether `runAsChild` started this process. */
export const isChild = MARK in process.env;

/** Runs this command line again under another process id, and ends as that run does. */
export async function runAsChild(): Promise<never> {
  // An attempt that LMDB gave up leaves a timer behind that throws. This process has nothing left to do but wait.
  process.on("uncaughtException", () => {});
  console.error(
    `Another container has the store open as process ${process.pid}. Starting again with another id.`,
  );
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    stdio: "inherit",
    env: { ...process.env, [MARK]: "1" },
  });
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => child.kill(signal));
  const [status] = (await once(child, "exit")) as [number | null];
  process.exit(status ?? 1);
}
