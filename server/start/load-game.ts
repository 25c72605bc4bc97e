/** Loads a game as a plug-in: its rules, and what lies beside them under the same name. */
import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import type { Backend } from "../../shared/define/backend.ts";
import { isGame, type Game } from "../../shared/define/game.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";
import { checkConfig, parseConfig } from "../runtime/support/config.ts";
import { readConfigFile } from "../settings/config-file.ts";
import { bundle, keepServerCodeOut, SERVER_ONLY } from "./bundle.ts";
import { importDefault, shown } from "./import-module.ts";
import { stampOf } from "./rules-stamp.ts";

/** Ready for `startServer` and `mount`. */
export interface LoadedGame {
  readonly game: Game;
  /** From `game.server.ts`. */
  readonly backend: Backend | undefined;
  /** From `game.config.json`. */
  readonly config: unknown;
  /** The folder `web`, if it holds an `index.html`. */
  readonly web: string | undefined;
  /** The stamp of the rules. A page that another tool bundles passes it to `connect`. */
  readonly build: string;
  /** Where `game.snapshot.json` is, or would be. */
  readonly snapshot?: string;
}

const EXTENSIONS = [".ts", ".mts", ".js", ".mjs"];
const OWN_CODE = { packages: "external", platform: "node", minifyWhitespace: true } as const;

const modulesNamed = (stem: string): string[] => EXTENSIONS.map((extension) => stem + extension);

function refuse(problem: string): never {
  throw new MetaroomError("START_FAILED", problem);
}

/** The module that a path names: itself, or `game.ts` within it. */
export function findGame(path: string): string {
  const given = resolve(path);
  const isFolder = existsSync(given) && statSync(given).isDirectory();
  const file = (isFolder ? modulesNamed(join(given, "game")) : [given]).find(existsSync);
  const remedy = "Name the module that exports defineGame(), or a folder with a game.ts.";
  if (!file) refuse(`There is no game at ${shown(given)}. ${remedy}`);
  if (!/\.[cm]?[jt]sx?$/.test(file) || SERVER_ONLY.test(file))
    refuse(`${shown(file)} is not a game's rules. ${remedy}`);
  return realpathSync(file);
}

/** Where the optional parts of the game in `file` go. */
export function partsOf(file: string): { backends: string[]; config: string; snapshot: string; web: string } {
  const stem = file.slice(0, -extname(file).length);
  return {
    backends: modulesNamed(`${stem}.server`),
    config: `${stem}.config.json`,
    snapshot: `${stem}.snapshot.json`,
    web: join(dirname(file), "web"),
  };
}

async function loadBackend(file: string): Promise<Backend> {
  // Only for its errors, which name file and line where those of an import do not.
  await bundle({ ...OWN_CODE, entryPoints: [file], external: ["*.node"] });
  const backend = await importDefault(file);
  if (!isRecord(backend) || isGame(backend))
    refuse(`${shown(file)} exports no backend. End it with: export default defineBackend({ ... }).`);
  return backend;
}

/** `path` is the module whose default export is the game, or a folder with a `game.ts` or `game.js`. */
export async function loadGame(path: string): Promise<LoadedGame> {
  const file = findGame(path);
  const { backends, config: configFile, snapshot, web } = partsOf(file);
  const rules = await bundle({ ...OWN_CODE, entryPoints: [file], plugins: [keepServerCodeOut] });
  const game = await importDefault(file);
  if (!isGame(game))
    refuse(`${shown(file)} exports no game. End it with: export default defineGame({ ... }).`);
  const backendFile = backends.find(existsSync);
  const backend = backendFile === undefined ? undefined : await loadBackend(backendFile);
  const config = existsSync(configFile)
    ? readConfigFile(configFile, (values) => checkConfig(game, values).problems)
    : undefined;
  if (config !== undefined) parseConfig(game, config, shown(configFile));
  return {
    game,
    backend,
    config,
    snapshot,
    web: existsSync(join(web, "index.html")) ? web : undefined,
    build: await stampOf(file, rules),
  };
}
