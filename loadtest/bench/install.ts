import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";

/** Other makers' servers. Each has a package of its own here, so that Metaroom's install does not fetch it. */
export type Peer = "boardgame-io" | "workerd";

export const folderOf = (peer: Peer): string => join(import.meta.dirname, peer);

/** Installs the peer if need be. Gives the reason to skip its rows if that fails. */
export async function lacksPeer(peer: Peer): Promise<string | false> {
  const cwd = folderOf(peer);
  // npm writes this file last.
  if (existsSync(join(cwd, "node_modules/.package-lock.json"))) return false;
  const args = ["ci", "--prefix", ".", "--ignore-scripts", "--no-audit", "--no-fund"];
  return promisify(execFile)("npm", args, {
    cwd,
    timeout: 300_000,
    shell: process.platform === "win32",
  }).then(
    () => false,
    () => `needs ${peer}: run npm ci in loadtest/bench/${peer}`,
  );
}
