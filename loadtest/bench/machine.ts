import { execFileSync } from "node:child_process";
import { availableParallelism, cpus, machine, totalmem, type } from "node:os";
import { findProgram } from "../../test/support/needs.ts";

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

/** Node has raised its own limit as far as it may, and its children inherit that. */
export function openFileLimit(): number {
  const { userLimits } = process.report.getReport() as {
    userLimits?: { open_files: { soft: number | string } };
  };
  return Number(userLimits?.open_files.soft) || Infinity;
}
