/** Under `vite build`: stamps the page, and writes `game.build` around it. */
import { fork } from "node:child_process";
import { existsSync, rmSync, statSync } from "node:fs";
import { extname, isAbsolute, join, normalize, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Environment, Plugin } from "vite";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Built } from "../../builds/write-build.ts";
import { pageIn, stampRules } from "../../start/load-game.ts";
import { bannerOf } from "../../start/page-scripts.ts";
import { servedFiles } from "../../start/page.ts";
import type { BuildOrder, BuildReport } from "./build-child.ts";
import { isWithin, type Shared } from "./layout.ts";
import { fileOf } from "./server-only.ts";

const CHILD = fileURLToPath(new URL(`./build-child${extname(import.meta.url)}`, import.meta.url));

const isPage = ({ config }: Pick<Environment, "config">): boolean => config.consumer === "client";

function inChild(cwd: string, order: BuildOrder): Promise<Built> {
  return new Promise((succeed, reject) => {
    const fail = (problem: string): void => reject(new MetaroomError("START_FAILED", problem));
    fork(CHILD, { cwd, stdio: ["ignore", "inherit", "inherit", "ipc"] })
      .on("message", (report: BuildReport) => ("problem" in report ? fail(report.problem) : succeed(report)))
      .on("error", reject)
      .on("close", (status, signal) =>
        fail(`The rules ended their process (${signal ?? `status ${status}`}).`),
      )
      .send(order);
  });
}

/** Tells the SDK, in the chunks that hold it, the stamp of the rules and where the server is. */
export function stampChunks(shared: Shared): Plugin {
  return {
    name: "metaroom:stamp",
    apply: "build",
    banner({ modules, fileName }) {
      const reads = (name: string): boolean =>
        Object.values(modules).some(({ code }) => code?.includes(name));
      const stamp = reads("METAROOM_BUILD")
        ? `globalThis.METAROOM_BUILD=${JSON.stringify(shared.stamp)};`
        : "";
      // Only a page that the game's server serves can find that server by its own address.
      if (!shared.layout().draft || !reads("METAROOM_URL")) return stamp;
      const { isWorker, worker } = this.environment.config;
      const script = { path: `/${fileName}`, isModule: !isWorker || worker.format === "es" };
      return stamp + bannerOf(script);
    },
  };
}

export function buildGame(shared: Shared): Plugin {
  let startedAt = 0;
  let modules: string[] = [];
  return {
    name: "metaroom:build",
    apply: (_config, { command, isPreview }) => command === "build" || Boolean(isPreview),
    applyToEnvironment: isPage,
    configResolved({ root, build }) {
      const { built } = shared.layout();
      if (isWithin(built, resolve(root, build.outDir)))
        throw new Error(
          `build.outDir is within ${built}. Remove that option, and the page goes there by itself.`,
        );
    },
    configurePreviewServer() {
      const { built, draft } = shared.layout();
      if (draft)
        throw new Error(
          `The page needs its server. Run: npx metaroom serve ${relative(process.cwd(), built)}`,
        );
    },
    async buildStart() {
      const { folder, game } = shared.layout();
      startedAt = Date.now();
      shared.stamp = await stampRules(game, folder);
    },
    buildEnd() {
      modules = [...this.getModuleIds()].map(fileOf);
    },
    writeBundle: {
      // After the plug-ins that add files, such as a service worker.
      order: "post",
      sequential: true,
      async handler(_options, bundle) {
        const { folder, game, built, draft } = shared.layout();
        const { root, publicDir, configFileDependencies, logger } = this.environment.config;
        const assets = Object.values(bundle).flatMap((each) =>
          each.type === "asset" ? each.originalFileNames : [],
        );
        const copied = existsSync(publicDir)
          ? servedFiles(publicDir).map((name) => join(publicDir, name))
          : [];
        const sources = [
          ...modules,
          ...assets.map((name) => resolve(root, name)),
          ...copied,
          ...configFileDependencies,
        ]
          .filter((file) => isAbsolute(file) && existsSync(file) && statSync(file).isFile())
          .map(normalize);
        const page = { folder: draft && pageIn(draft), stamp: shared.stamp, sources, startedAt };
        const { name, stamp } = await inChild(folder, { game, page });
        const without = page.folder ? "" : " and no page";
        logger.info(
          `Built ${name} into ${relative(process.cwd(), built)}, with the rules ${stamp}${without}.`,
        );
      },
    },
    closeBundle() {
      const { draft } = shared.layout();
      if (draft) rmSync(draft, { recursive: true, force: true });
    },
  };
}
