/** Keeps server-only code, `.env` and the players' data from a page that Vite builds or serves. */
import { existsSync } from "node:fs";
import { basename, normalize, relative } from "node:path";
import type { Plugin, Rollup, ViteDevServer } from "vite";
import { decodePath } from "../../start/page-scripts.ts";
import { NEVER_SERVED } from "../../start/page.ts";
import {
  backendProblem,
  findBackendIn,
  importsBackendWords,
  SERVER_ONLY,
  SERVER_ONLY_REMEDY,
  serverOnlyProblem,
} from "../../start/server-only.ts";
import { isWithin, type Layout, type Shared } from "./layout.ts";

/** A module's id may end in a query, such as `?raw`. */
export const fileOf = (id: string): string => normalize(id.split("?", 1)[0]!);

/** Why no page may have this file, if none may. */
function problemWith(file: string, { dataDir, built }: Layout): string | undefined {
  if (SERVER_ONLY.test(file)) return `${serverOnlyProblem(file)}. ${SERVER_ONLY_REMEDY}`;
  const isPrivate = /^\.env(\.|$)/.test(basename(file)) || isWithin(built, file);
  if (isPrivate) return `${serverOnlyProblem(file)}. Move what the page needs to another file.`;
  if (!isWithin(dataDir, file)) return undefined;
  return `${basename(file)} is in ${dataDir}, which holds the players' data. Move it, or set DATA_DIR to another folder.`;
}

/** The modules whose code a page gets from this entry, at once or on demand. */
function modulesOf(entry: Rollup.OutputChunk, bundle: Rollup.OutputBundle): string[] {
  const chunks = new Set([entry]);
  for (const { imports, dynamicImports } of chunks) {
    for (const name of [...imports, ...dynamicImports])
      if (bundle[name]?.type === "chunk") chunks.add(bundle[name]);
  }
  const modules = [...chunks].flatMap((chunk) => Object.entries(chunk.modules));
  return modules.filter(([, { renderedLength }]) => renderedLength > 0).map(([id]) => fileOf(id));
}

/** Fails a build, or shows Vite's overlay, if the page imports such a file. */
export function keepServerCodeOut(shared: Shared): Plugin {
  return {
    name: "metaroom:server-only",
    enforce: "pre",
    applyToEnvironment: ({ config }) => config.consumer === "client",
    load(id) {
      const problem = problemWith(fileOf(id), shared.layout());
      if (problem) this.error(problem);
    },
    generateBundle(_options, bundle) {
      for (const output of Object.values(bundle)) {
        const file = output.type === "chunk" && output.isEntry && findBackendIn(modulesOf(output, bundle));
        if (file) this.error(backendProblem(relative(process.cwd(), file)));
      }
    },
  };
}

/** Whether a request is for a file of the backend. One that the page imports is checked as it is loaded. */
async function isForServer(
  { config, environments }: ViteDevServer,
  url: string,
  shared: Shared,
): Promise<boolean> {
  const { pluginContainer, moduleGraph } = environments.client;
  const path = decodePath(url.split("?", 1)[0]!).replace(config.base, "/");
  const found = await pluginContainer.resolveId(path.replace(/^\/@id(\/(?=\.|\w:))?/, "")).catch(() => null);
  const file = found?.id.split("?", 1)[0] ?? "";
  if ([...(moduleGraph.getModulesByFile(file) ?? [])].some(({ importers }) => importers.size > 0))
    return false;
  if (NEVER_SERVED.test(path)) return true;
  return existsSync(file) && (await shared.backendFiles()).includes(normalize(file));
}

/** Vite serves any file of the project that is asked for, and shakes no unused code out of it. */
export function refuseServerFiles(shared: Shared): Plugin {
  let hasLocalEngine = false;
  return {
    name: "metaroom:server-files",
    apply: "serve",
    enforce: "pre",
    applyToEnvironment: ({ config }) => config.consumer === "client",
    configureServer(vite) {
      vite.middlewares.use(({ url }, response, next) => {
        const refuse = (): unknown =>
          response
            .writeHead(403, { "content-type": "text/plain" })
            .end("That file is for the server only.\n");
        isForServer(vite, url!, shared).then((isSo) => (isSo ? refuse() : next()), next);
      });
    },
    resolveId(source) {
      hasLocalEngine ||= source === "metaroom/local";
    },
    transform(code, id) {
      if (!hasLocalEngine && importsBackendWords(code))
        this.error(backendProblem(relative(process.cwd(), fileOf(id))));
    },
  };
}
