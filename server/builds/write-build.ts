/** Makes a build: all of a game that a server needs, in a form that takes no compiler. */
import fs from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { isMetaroomError, messageOf, MetaroomError } from "../../shared/errors.ts";
import { packageRoot } from "../cli/package-root.ts";
import { bundledFiles } from "../start/bundle.ts";
import { shown } from "../start/import-module.ts";
import { loadConfig, loadRules, pageIn, partsOf } from "../start/load-game.ts";
import { saveBundledPage, savePage } from "../start/page.ts";
import { compileServer } from "./compile-server.ts";
import { BUILT, digestsOf, isBuild, pathFrom, writeManifest } from "./manifest.ts";

/** A page that Vite has bundled already. */
export interface VitePage {
  /** Where it is, unless it is hosted elsewhere. */
  readonly folder: string | undefined;
  /** The stamp that it was given. */
  readonly stamp: string;
  /** The files that it was made from, and the time from which they were read. */
  readonly sources: readonly string[];
  readonly startedAt: number;
}

export interface Built {
  readonly name: string;
  readonly stamp: string;
}

function refuse(problem: string): never {
  throw new MetaroomError("INVALID_ARGS", problem);
}

/** Node and the compiler both follow links, so paths between build and sources must be taken from where it really is. */
function realPlace(path: string): string {
  return fs.existsSync(path) ? fs.realpathSync(path) : join(realPlace(dirname(path)), basename(path));
}

/** The folder is replaced whole, so it may hold nothing but a build. */
function checkTarget(folder: string, web: string): void {
  if ((folder + sep).startsWith(realPlace(web) + sep))
    refuse(`${shown(folder)} is within the page's folder, which players can read. Name another with --out.`);
  const known: readonly string[] = [".DS_Store", ...(isBuild(folder) ? Object.values(BUILT) : [])];
  const other = fs.existsSync(folder) && fs.readdirSync(folder).find((name) => !known.includes(name));
  if (other)
    refuse(
      `Nothing was written, since that would delete ${shown(join(folder, other))}. Move it, or name another folder with --out.`,
    );
}

/** What was compiled, and what would have been had it existed. Metaroom's own code counts as its version. */
function sourcesOf(file: string, page: readonly string[]): Set<string> {
  const { backends, config, snapshot, web } = partsOf(file);
  const engine = ["dist", "shared", "client", "local", "server"].map((name) => join(packageRoot, name) + sep);
  const compiled = [...bundledFiles, ...page].filter(
    (path) => !engine.some((folder) => path.startsWith(folder)),
  );
  const settings = [join(dirname(file), "tsconfig.json")];
  return new Set([...backends, config, snapshot, web, ...[...compiled, ...settings].filter(fs.existsSync)]);
}

function hasChangedSince(time: number, path: string): boolean {
  const changedAt = Math.floor(fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  // A file from a machine whose clock is ahead has not changed.
  return changedAt > time && changedAt <= Date.now();
}

/** The backend is compiled and not run, since it may need secrets that only the server has. */
async function fill(draft: string, file: string, folder: string, vite?: VitePage): Promise<Built> {
  const parts = partsOf(file);
  const startedAt = vite?.startedAt ?? Date.now();
  bundledFiles.clear();
  const { game, build } = await loadRules(file);
  loadConfig(game, parts.config);
  const code = await compileServer(file, parts.backends.find(fs.existsSync), folder);
  fs.writeFileSync(join(draft, BUILT.code), code);
  for (const part of ["config", "snapshot"] as const)
    if (fs.existsSync(parts[part])) fs.copyFileSync(parts[part], join(draft, BUILT[part]));
  const web = join(draft, BUILT.web);
  if (vite?.folder) saveBundledPage(vite.folder, web);
  const page = vite?.sources ?? (pageIn(parts.web) ? await savePage(parts.web, web, build) : []);
  const paths = sourcesOf(file, page);
  const sources = digestsOf(folder, paths);
  // Its digest would vouch for code that was compiled before the change.
  const changed =
    [...paths].find((path) => hasChangedSince(startedAt, path)) ?? (vite && vite.stamp !== build && file);
  if (changed)
    refuse(`${shown(changed)} changed while the build ran. Run ${vite ? "vite" : "metaroom"} build again.`);
  writeManifest(draft, { stamp: build, rules: pathFrom(folder, file), sources });
  return { name: game.name, stamp: build };
}

/** Builds the game whose rules are `file`. A build that fails leaves the one before as it was. */
export async function writeBuild(file: string, out: string, vite?: VitePage): Promise<Built> {
  let scratch: string | undefined;
  try {
    const folder = realPlace(resolve(out));
    checkTarget(folder, partsOf(file).web);
    fs.mkdirSync(dirname(folder), { recursive: true });
    scratch = fs.mkdtempSync(join(dirname(folder), ".metaroom-build-"));
    const draft = join(scratch, "new");
    fs.mkdirSync(draft);
    const made = await fill(draft, file, folder, vite);
    if (fs.existsSync(folder)) fs.renameSync(folder, join(scratch, "old"));
    fs.renameSync(draft, folder);
    return made;
  } catch (cause) {
    if (isMetaroomError(cause) || !(cause as NodeJS.ErrnoException).syscall) throw cause;
    throw new MetaroomError(
      "START_FAILED",
      `Cannot write the build to ${out} (${messageOf(cause)}). Correct that, or name another folder with --out.`,
      { cause },
    );
  } finally {
    if (scratch) fs.rmSync(scratch, { recursive: true, force: true });
  }
}
