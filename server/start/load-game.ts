/** Loads a game as a plug-in: its rules, and what lies beside them under the same name. */
import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import type { Backend } from "../../shared/define/backend.ts";
import { isGame, type Game } from "../../shared/define/game.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";
import { BUILT, inspectBuild, isBuild, type Manifest } from "../builds/manifest.ts";
import { checkConfig, parseConfig } from "../runtime/support/config.ts";
import { readConfigFile } from "../settings/config-file.ts";
import { bundle, keepServerCodeOut } from "./bundle.ts";
import { defaultOf, importCompiled, importDefault, shown } from "./import-module.ts";
import { stampOf } from "./rules-stamp.ts";
import { SERVER_ONLY } from "./server-only.ts";
import { buildCommand, usesVite } from "./vite-project.ts";

/** What `loadGame` gives. Spread it into the options of `startServer` or `mount`. */
export interface LoadedGame {
  /** The rules: the default export of `game.ts`. */
  readonly game: Game;
  /** From `game.server.ts`. */
  readonly backend: Backend | undefined;
  /** From `game.config.json`. */
  readonly config: unknown;
  /** The folder `web`, if it holds an `index.html` that needs no Vite. */
  readonly web: string | undefined;
  /** The stamp of the rules. A page that another tool bundles passes it to `connect`. */
  readonly build: string;
  /** Where `game.snapshot.json` is, or would be. */
  readonly snapshot?: string;
  /** The folder from `metaroom build` that it was loaded from, if it was not compiled just now. */
  readonly buildFolder?: string;
}

const EXTENSIONS = [".ts", ".mts", ".js", ".mjs"];
const OWN_CODE = { packages: "external", platform: "node", minifyWhitespace: true } as const;

const modulesNamed = (stem: string): string[] => EXTENSIONS.map((extension) => stem + extension);

function refuse(problem: string): never {
  throw new MetaroomError("START_FAILED", problem);
}

function candidatesAt(path: string): string[] {
  const isFolder = existsSync(path) && statSync(path).isDirectory();
  return isFolder ? modulesNamed(join(path, "game")) : [path];
}

export const hasGame = (path: string): boolean => candidatesAt(path).some(existsSync);

/** The module that a path names: itself, or `game.ts` within it. */
export function findGame(path: string): string {
  const given = resolve(path);
  const file = candidatesAt(given).find(existsSync);
  const remedy = "Name the module that exports defineGame(), or a folder with a game.ts.";
  if (!file) refuse(`There is no game at ${shown(given)}. ${remedy}`);
  if (!/\.[cm]?[jt]sx?$/.test(file) || SERVER_ONLY.test(file))
    refuse(`${shown(file)} is not a game's rules. ${remedy}`);
  return realpathSync(file);
}

/** Where the optional parts of the game in `file` go. */
export function partsOf(
  file: string,
): { backends: string[] } & Record<"config" | "snapshot" | "web" | "built", string> {
  const stem = file.slice(0, file.length - extname(file).length);
  return {
    backends: modulesNamed(`${stem}.server`),
    config: `${stem}.config.json`,
    snapshot: `${stem}.snapshot.json`,
    web: join(dirname(file), "web"),
    built: `${stem}.build`,
  };
}

export function pageIn(web: string): string | undefined {
  return existsSync(join(web, "index.html")) ? web : undefined;
}

function asGame(exported: unknown, file: string): Game {
  if (isGame(exported)) return exported;
  refuse(`${shown(file)} exports no game. End it with: export default defineGame({ ... }).`);
}

function asBackend(exported: unknown, file: string): Backend {
  if (isRecord(exported) && !isGame(exported)) return exported;
  refuse(`${shown(file)} exports no backend. End it with: export default defineBackend({ ... }).`);
}

/** The stamp that a server in the folder `cwd` gives these rules. It compiles them, and does not run them. */
export async function stampRules(file: string, cwd = process.cwd()): Promise<string> {
  const options = { ...OWN_CODE, entryPoints: [file], absWorkingDir: cwd, plugins: [keepServerCodeOut] };
  return stampOf(file, await bundle(options));
}

export async function loadRules(file: string): Promise<Pick<LoadedGame, "game" | "build">> {
  // First, for its errors, which name file and line where those of an import do not.
  const build = await stampRules(file);
  return { game: asGame(await importDefault(file), file), build };
}

async function loadBackend(file: string): Promise<Backend> {
  // Only for its errors, which name file and line where those of an import do not.
  await bundle({ ...OWN_CODE, entryPoints: [file], external: ["*.node"] });
  return asBackend(await importDefault(file), file);
}

export function loadConfig(game: Game, file: string): unknown {
  if (!existsSync(file)) return undefined;
  const config = readConfigFile(file, (values) => checkConfig(game, values).problems);
  parseConfig(game, config, shown(file));
  return config;
}

/** Compiles the game whose rules are `file`, whether or not it has a build. */
export async function loadSource(file: string, afterRules?: () => unknown): Promise<LoadedGame> {
  const { backends, config, snapshot, web } = partsOf(file);
  const rules = await loadRules(file);
  afterRules?.();
  const backendFile = backends.find(existsSync);
  const backend = backendFile === undefined ? undefined : await loadBackend(backendFile);
  const page = usesVite(file) ? undefined : pageIn(web);
  return { ...rules, backend, config: loadConfig(rules.game, config), snapshot, web: page };
}

async function loadBuild(folder: string, manifest: Manifest): Promise<LoadedGame> {
  const sources = Object.keys(manifest.sources).map((name) => resolve(folder, name));
  const own = sources.filter((source) => !source.includes("node_modules"));
  const modules = (await importCompiled(join(folder, BUILT.code), own)) as Record<string, unknown>;
  const rules = resolve(folder, manifest.rules);
  const game = asGame(defaultOf(modules.rules), rules);
  return {
    game,
    backend: modules.backend ? asBackend(defaultOf(modules.backend), partsOf(rules).backends[0]!) : undefined,
    config: loadConfig(game, join(folder, BUILT.config)),
    snapshot: join(folder, BUILT.snapshot),
    web: pageIn(join(folder, BUILT.web)),
    build: manifest.stamp,
    buildFolder: folder,
  };
}

/** A build that was asked for, or is all there is. A stale one still runs, as it must for a roll-back. */
function requireBuild(folder: string): Promise<LoadedGame> {
  const found = inspectBuild(folder);
  const subject = `The build in ${shown(folder)}`;
  if ("problem" in found) refuse(`${subject} ${found.problem}. Run ${buildCommand(folder)} again.`);
  if (found.change)
    console.warn(`${subject} ${found.change}. It runs as it is; run ${buildCommand(folder)} to renew it.`);
  return loadBuild(folder, found.manifest);
}

/** The build beside the rules, unless compiling them would give something else. */
async function preferBuild(file: string): Promise<LoadedGame> {
  const { built, snapshot } = partsOf(file);
  if (!existsSync(built)) return loadSource(file);
  const folder = realpathSync(built);
  const found = inspectBuild(folder);
  const isOwn = "manifest" in found && resolve(folder, found.manifest.rules) === file;
  if (isOwn && !found.change) return { ...(await loadBuild(folder, found.manifest)), snapshot };
  const problem = "problem" in found ? found.problem : (found.change ?? "was made from other rules");
  console.warn(
    `The build in ${shown(built)} ${problem}. Compiling the source instead; run ${buildCommand(file)} again.`,
  );
  return loadSource(file);
}

/**
 * Loads a game's rules, backend and config for `startServer` or `mount`. `path` is the module whose default export
 * is the game, a folder with a `game.ts` or `game.js`, or a folder that `metaroom build` wrote. A current
 * `game.build` beside the rules is taken in their place.
 */
export async function loadGame(path: string): Promise<LoadedGame> {
  const given = resolve(path);
  const candidates = candidatesAt(given);
  if (hasGame(given)) return preferBuild(findGame(given));
  const folder = [given, partsOf(candidates[0]!).built].find(
    (place) => isBuild(place) || (place.endsWith(".build") && existsSync(place)),
  );
  return folder ? requireBuild(realpathSync(folder)) : loadSource(findGame(given));
}
