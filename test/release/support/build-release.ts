/** Takes a release out of git's history, and installs and builds it once. */
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { writeFiles } from "../../support/files.ts";
import { ROOT } from "../../support/process.ts";
import { until } from "../../support/until.ts";

export const BUILD_LIMIT_MS = 600_000;
const CACHE = join(ROOT, "node_modules/.cache/metaroom-releases");

function checkHistory(commit: string): void {
  if (spawnSync("git", ["cat-file", "-e", `${commit}^{commit}`], { cwd: ROOT }).status === 0) return;
  throw new Error(
    `The released commit ${commit} is not in this clone's history, so the release cannot be built. ` +
      'If the clone is shallow, run "git fetch --unshallow". If this is no clone, make one with "git clone".',
  );
}

function run(cwd: string, command: string, ...args: string[]): void {
  const { status, error, stdout, stderr } = spawnSync(command, args, { cwd, encoding: "utf8" });
  if (status !== 0) throw new Error(`"${command} ${args.join(" ")}" failed:\n${error ?? stdout + stderr}`);
}

function build(commit: string, folder: string): void {
  // TypeScript cannot write the declarations of a project that lies within a node_modules.
  const source = mkdtempSync(join(tmpdir(), "metaroom-release-"));
  const arriving = `${folder}-${process.pid}`;
  try {
    run(ROOT, "git", "archive", "--output", join(source, "source.tar"), commit);
    run(source, "tar", "-xf", "source.tar");
    run(source, "npm", "ci", "--include=dev", "--ignore-scripts", "--prefer-offline", "--no-audit");
    run(source, "npm", "run", "build");
    // A move between disks can break off, so the folder gets its name only when it is whole.
    run(ROOT, "mv", source, arriving);
    renameSync(arriving, folder);
  } catch (error) {
    // Two processes that claimed the build at the same moment both run it, and the first one wins.
    if (!existsSync(folder)) throw error;
  } finally {
    for (const left of [source, arriving]) rmSync(left, { recursive: true, force: true });
  }
}

/** Whether the process that wrote its id into the file is still running. */
function isClaimed(claim: string): boolean {
  try {
    const pid = Number(readFileSync(claim, "utf8"));
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Returns the folder of the built release, which has the dependencies of its own lockfile. */
export async function buildRelease(commit: string): Promise<string> {
  const folder = join(CACHE, commit);
  // Test files run in parallel, so one builds and the others wait for it.
  const claim = `${folder}.claim`;
  await until(() => existsSync(folder) || !isClaimed(claim), BUILD_LIMIT_MS);
  if (existsSync(folder)) return folder;
  checkHistory(commit);
  writeFiles(CACHE, { [basename(claim)]: String(process.pid) });
  try {
    build(commit, folder);
  } finally {
    rmSync(claim, { force: true });
  }
  return folder;
}
