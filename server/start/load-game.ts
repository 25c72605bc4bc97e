/** Loads a game as a plug-in: its rules, and what lies beside them under the same name. */
import { createHash } from "node:crypto";
import { existsSync, statSync } from "node:fs";
import { dirname, extname, join, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Backend } from "../../shared/define/backend.ts";
import { isGame, type Game } from "../../shared/define/game.ts";
import { isMetaroomError, messageOf, MetaroomError } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";
import { parseConfig } from "../runtime/config.ts";
import { readConfigFile } from "../settings/config-file.ts";
import { bundle } from "./bundle.ts";

/** Ready for `startServer` and `mount`. */
export interface LoadedGame {
  readonly game: Game;
  /** From `game.server.ts`. */
  readonly backend: Backend | undefined;
  /** From `game.config.json`. */
  readonly config: unknown;
  /** The folder `web`, if it holds an `index.html`. */
  readonly web: string | undefined;
  readonly build: string;
}

const EXTENSIONS = [".ts", ".mts", ".js", ".mjs"];
let isTypeScriptReady = import.meta.url.endsWith(".ts");

const shown = (file: string): string => relative(process.cwd(), file) || ".";
const findModule = (stem: string): string | undefined =>
  EXTENSIONS.map((extension) => stem + extension).find(existsSync);

async function importDefault(file: string): Promise<unknown> {
  if (!isTypeScriptReady) {
    isTypeScriptReady = true;
    // Outside a package of "type": "module", a game is loaded as CommonJS.
    (await import("tsx/esm/api")).register();
    (await import("tsx/cjs/api")).register();
  }
  try {
    const loaded = ((await import(pathToFileURL(file).href)) as { default?: unknown }).default;
    return isRecord(loaded) && "default" in loaded ? loaded.default : loaded;
  } catch (cause) {
    const remedy = isMetaroomError(cause)
      ? ""
      : /^Cannot find/.test(messageOf(cause))
        ? ". Install it with npm."
        : ". Correct that and start again.";
    const line = new RegExp(`${file.replace(/\W/g, "\\$&")}:(\\d+)`).exec(
      (cause as Error | undefined)?.stack ?? "",
    )?.[1];
    const problem = messageOf(cause).split("\n", 1)[0];
    throw new MetaroomError(
      "START_FAILED",
      `${shown(file)}${line ? `, line ${line}` : ""}: ${problem}${remedy}`,
      { cause },
    );
  }
}

/** The module that a path names: itself, or `game.ts` within it. */
export function findGame(path: string): string {
  const given = resolve(path);
  const file = statSync(given, { throwIfNoEntry: false })?.isDirectory()
    ? findModule(join(given, "game"))
    : given;
  if (file && existsSync(file)) return file;
  throw new MetaroomError(
    "START_FAILED",
    `There is no game at ${shown(given)}. Name the module that exports defineGame(), or a folder with a game.ts.`,
  );
}

/** `path` is the module whose default export is the game, or a folder with a `game.ts` or `game.js`. */
export async function loadGame(path: string): Promise<LoadedGame> {
  const file = findGame(path);
  const stem = file.slice(0, -extname(file).length);
  const rules = await bundle({
    entryPoints: [file],
    packages: "external",
    platform: "node",
    minifyWhitespace: true,
  });
  const build = createHash("sha256").update(rules.outputFiles[0]!.contents).digest("hex").slice(0, 12);
  const game = await importDefault(file);
  if (!isGame(game))
    throw new MetaroomError(
      "START_FAILED",
      `${shown(file)} exports no game. End it with: export default defineGame({ ... }).`,
    );

  const backendFile = findModule(`${stem}.server`);
  const backend = backendFile && (await importDefault(backendFile));
  if (backendFile && !isRecord(backend)) {
    throw new MetaroomError(
      "START_FAILED",
      `${shown(backendFile)} exports no backend. End it with: export default defineBackend({ ... }).`,
    );
  }
  const configFile = `${stem}.config.json`;
  const config = existsSync(configFile) ? readConfigFile(configFile) : undefined;
  if (config !== undefined) parseConfig(game, config, shown(configFile));
  const web = join(dirname(file), "web");
  return {
    game,
    backend: backend as Backend | undefined,
    config,
    web: existsSync(join(web, "index.html")) ? web : undefined,
    build,
  };
}
