/** Where the parts of a Vite project are, and what Vite must be told about them. */
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import type { InlineConfig, UserConfig } from "vite";
import { MetaroomError } from "../../../shared/errors.ts";
import { loadSettings } from "../../settings/settings.ts";
import { PAGE_TARGET } from "../../start/browsers.ts";
import { findGame, hasGame, pageIn, partsOf } from "../../start/load-game.ts";
import { viteConfigIn } from "../../start/vite-project.ts";

export interface Layout {
  /** The project's folder, which has `.env`. */
  readonly folder: string;
  /** The file of the rules. */
  readonly game: string;
  /** `game.build`. */
  readonly built: string;
  readonly dataDir: string;
  /** The folder `web`, if the plug-in makes that Vite's root. */
  readonly web: string | undefined;
  /** Where Vite writes the page before it goes into the build. There is none if the user has set `build.outDir`. */
  readonly draft: string | undefined;
}

/** What the parts of the plug-in have in common. */
export interface Shared {
  layout(): Layout;
  /** Of the rules, in a build. */
  stamp: string;
  /** What only the backend imports, while Vite serves. */
  backendFiles(): Promise<readonly string[]>;
}

/** Vite's own list, which any other would replace. */
const VITE_DENIES = [
  ".env",
  ".env.*",
  "*.{crt,pem,key,p12,pfx,cer,der}",
  ".npmrc",
  ".yarnrc.yml",
  "**/.git/**",
];

export const isWithin = (folder: string, path: string): boolean => (path + sep).startsWith(folder + sep);

const allUnder = (folder: string): string =>
  `${folder.replaceAll(sep, "/").replace(/[()[\]{}*?!+@|]/g, "\\$&")}/**`;

function dataDirOf(folder: string): string {
  let path = join(folder, "data");
  try {
    path = loadSettings({}, { env: { ...process.env }, cwd: folder }).dataDir;
  } catch {
    // The server reports a mistake in the settings, and a build needs none of them.
  }
  return existsSync(path) ? realpathSync(path) : path;
}

/** Vite does not say where its config is before the root is settled. The root may be the project, or its `web`. */
function projectFolder({ root = ".", configFile }: InlineConfig, game: string): string {
  const places = [...(configFile ? [dirname(configFile)] : []), root, ".", join(root, "..")];
  const found = places.map((place) => resolve(place)).filter((place) => hasGame(resolve(place, game)));
  const folder = found.find(viteConfigIn) ?? found[0];
  if (folder) return realpathSync(folder);
  throw new MetaroomError(
    "START_FAILED",
    `There is no game at ${resolve(places[0]!, game)}. Name the module that exports defineGame(), as in metaroom({ game: "src/game.ts" }).`,
  );
}

export function layoutOf(config: InlineConfig, given = "."): Layout {
  const folder = projectFolder(config, given);
  const game = findGame(resolve(folder, given));
  const { built, web } = partsOf(game);
  const root = resolve(config.root ?? folder);
  // `vite path/to/project` sets the root too, and means the project by it.
  const isFree = existsSync(root) && realpathSync(root) === folder && !pageIn(folder);
  const outDir = config.build?.outDir ?? config.environments?.client?.build?.outDir;
  const isGamesPage = outDir === undefined && !config.build?.ssr && !config.build?.lib;
  return {
    folder,
    game,
    built,
    dataDir: dataDirOf(folder),
    web: isFree ? pageIn(web) : undefined,
    draft: isGamesPage ? join(dirname(built), `.${basename(built)}-web`) : undefined,
  };
}

/** The user's paths start at the project's folder, as they would if the root had stayed there. */
function movedRoot({ build, publicDir, envDir }: UserConfig, folder: string, root: string): UserConfig {
  const outDir = build?.outDir && resolve(folder, build.outDir);
  return {
    root,
    envDir: envDir === false ? false : resolve(folder, envDir ?? "."),
    ...(publicDir && { publicDir: resolve(folder, publicDir) }),
    ...(outDir && {
      build: {
        outDir,
        emptyOutDir: build.emptyOutDir ?? (isWithin(folder, outDir) && !isWithin(outDir, root)),
      },
    }),
  };
}

/** What Vite adds to the user's `config`. */
export function configFor(config: UserConfig, { folder, built, dataDir, web, draft }: Layout): UserConfig {
  const moved = web ? movedRoot(config, folder, web) : {};
  const privateFolders = [dataDir, built].map(allUnder);
  const deny = [...(config.server?.fs?.deny ? [] : VITE_DENIES), "*.server.*", ...privateFolders];
  return {
    ...moved,
    // As the game's server will serve the page: under any path, and with no page for an unknown address.
    ...(draft && { base: config.base ?? "./", appType: config.appType ?? "mpa" }),
    server: { fs: { deny }, ...(config.server?.watch !== null && { watch: { ignored: privateFolders } }) },
    build: {
      ...(config.build?.target === undefined && !config.build?.ssr && { target: PAGE_TARGET }),
      ...(draft && { outDir: draft, emptyOutDir: true }),
      ...moved.build,
    },
  };
}
