import type { ChildProcess } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";

/** SIGSTOP. Other threads run on for a moment after the signal, so where Linux tells, it waits for them all. */
export function freeze(child: ChildProcess | undefined): void {
  if (!child?.kill("SIGSTOP")) return;
  const threads = `/proc/${child.pid}/task`;
  const isRunning = (id: string): boolean => {
    try {
      return !/\) [TZX] /.test(readFileSync(`${threads}/${id}/stat`, "utf8"));
    } catch {
      return false;
    }
  };
  while (existsSync(threads) && readdirSync(threads).some(isRunning));
}
