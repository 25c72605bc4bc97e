import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { availableParallelism, cpus, machine, totalmem, type } from "node:os";
import { findProgram } from "../../test/support/needs.ts";

/** Linux reports CPU time in hundredths of a second, whatever its own tick. */
const TICK_MICROSECONDS = 10_000;

function versionOf(title: string, program: string | undefined): string[] {
  if (!program) return [];
  return [`${title} ${/\d+\.\d+\.\d+/.exec(execFileSync(program, ["--version"], { encoding: "utf8" }))}`];
}

export function describeMachine(): string {
  return [
    `${availableParallelism()} cores of ${cpus()[0]?.model.trim() ?? "an unknown processor"}`,
    `${Math.round(totalmem() / 2 ** 30)} GB`,
    `${type()} ${machine()}`,
    `Node ${process.versions.node}`,
    ...versionOf("MongoDB", findProgram("mongod")),
    ...versionOf("Redis", findProgram("redis")),
  ].join(", ");
}

/** Microseconds that another program has used, where the system tells. */
export function cpuOf(pid: number | undefined): number | undefined {
  const file = `/proc/${pid}/stat`;
  if (!existsSync(file)) return undefined;
  const [user, system] = readFileSync(file, "utf8").split(") ").at(-1)!.split(" ").slice(11, 13);
  return (Number(user) + Number(system)) * TICK_MICROSECONDS;
}

/** Node has raised its own limit as far as it may, and its children inherit that. */
export function openFileLimit(): number {
  const { userLimits } = process.report.getReport() as {
    userLimits?: { open_files: { soft: number | string } };
  };
  return Number(userLimits?.open_files.soft) || Infinity;
}
