/** Where a new project gets Metaroom from. Only a registry that this copy came from is known to hold it. */
import { execSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { MetaroomError, quote } from "../../../shared/errors.ts";
import { packageRoot } from "../package-root.ts";

/** A dependency as npm reads it, or a local copy of the package to keep in the project. */
export type Source = { readonly spec: string } | { readonly tarball: string } | { readonly folder: string };

interface Locked {
  readonly version: string;
  readonly resolved?: string;
}

const PATH = /^(file:|[.~/\\]|[a-z]:[/\\])|^[^:]*\.(tgz|tar\.gz|tar)$/i;

function readJson<T>(file: string): T | undefined {
  try {
    return JSON.parse(readFileSync(file, "utf8")) as T;
  } catch {
    return undefined;
  }
}

function localPath(text: string): string {
  if (text.startsWith("file://")) return fileURLToPath(text);
  return resolve(text.replace(/^file:/, "").replace(/^~(?=[/\\])/, homedir));
}

/** Reads `--from`. Paths start at the current folder, where npm would start them at the new project. */
export function givenSource(from: string): Source {
  const refuse = (problem: string): never => {
    const remedy = "Name a tarball from npm pack, a git URL, or Metaroom's folder.";
    throw new MetaroomError("INVALID_ARGS", `--from ${quote(from)} ${problem}. ${remedy}`);
  };
  if (!from.trim()) refuse("is empty");
  const [, repository, ref = ""] = /^git\+(file:[^#]*)(#.*)?$/.exec(from) ?? [];
  if (!repository && !PATH.test(from) && !existsSync(from)) return { spec: from };
  const path = localPath(repository ?? from);
  if (!existsSync(path)) refuse("does not exist");
  if (repository) return { spec: `git+${pathToFileURL(path).href}${ref}` };
  if (statSync(path).isDirectory())
    return readJson<{ name?: string }>(join(path, "package.json"))?.name === "metaroom"
      ? { folder: path }
      : refuse("is not Metaroom's folder");
  return /\.(tgz|tar\.gz|tar)$/i.test(path) ? { tarball: path } : refuse("is not a tarball");
}

/** What npm noted when it installed this copy; failing that, the copy itself. */
export function ownSource(): Source {
  const project = dirname(dirname(packageRoot));
  const lock = readJson<{ packages?: Record<string, Locked> }>(join(packageRoot, "../.package-lock.json"));
  const locked = lock?.packages?.[relative(project, packageRoot).replaceAll(sep, "/")];
  if (!locked) return { folder: packageRoot };
  const { version, resolved } = locked;
  if (!resolved || resolved.endsWith(`/-/metaroom-${version}.tgz`)) return { spec: `^${version}` };
  // A tarball may have been moved or packed again since.
  return resolved.startsWith("file:") ? { folder: packageRoot } : { spec: resolved };
}

/** Packs a copy of the package into the empty folder `into`, and returns the tarball's path. */
export function pack(folder: string, into: string): string {
  try {
    // Through a shell, since npm is a script on Windows; so the path goes in the environment.
    const env = { ...process.env, npm_config_pack_destination: into, npm_config_ignore_scripts: "false" };
    execSync("npm pack", { cwd: folder, env, stdio: "pipe" });
    return join(into, readdirSync(into)[0]!);
  } catch (cause) {
    throw new MetaroomError(
      "INVALID_ARGS",
      `"npm pack" failed in ${basename(folder)}. Run it in ${folder} to see why, or give --from a tarball or a git URL.`,
      { cause },
    );
  }
}
