import { execFile } from "node:child_process";
import { copyFileSync, existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { packageRoot } from "../../server/cli/package-root.ts";

const run = promisify(execFile);
const BOARDGAME = join(import.meta.dirname, "boardgame-io");

/**
 * Builds the package into `folder` as it is published, with the game and the benchmark's programs beside
 * it. What is measured is then free of a TypeScript loader's wrappers, and of edits made during the run.
 */
export async function compile(folder: string): Promise<string> {
  const dist = join(folder, "dist");
  copyFileSync(join(packageRoot, "package.json"), join(folder, "package.json"));
  symlinkSync(join(packageRoot, "node_modules"), join(folder, "node_modules"), "junction");
  const tsc = join(packageRoot, "node_modules/typescript/bin/tsc");
  await run(process.execPath, [tsc, "--project", import.meta.dirname, "--outDir", dist]).catch(
    (error: { stdout: string }) =>
      Promise.reject(new Error(`The project does not compile:\n${error.stdout}`)),
  );
  return dist;
}

/** The folder that holds boardgame.io, after installing it if need be; `undefined` if that fails. */
export async function installBoardgame(): Promise<string | undefined> {
  // npm writes this file last.
  if (existsSync(join(BOARDGAME, "node_modules/.package-lock.json"))) return BOARDGAME;
  const options = { cwd: BOARDGAME, timeout: 120_000, shell: process.platform === "win32" };
  const args = ["ci", "--prefix", ".", "--ignore-scripts", "--no-audit", "--no-fund"];
  return run("npm", args, options).then(
    () => BOARDGAME,
    () => undefined,
  );
}
