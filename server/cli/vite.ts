/** `metaroom/vite`: a plug-in for a page that Vite bundles. */
import { relative } from "node:path";
import type { Plugin, Rollup } from "vite";
import {
  backendProblem,
  findBackendIn,
  SERVER_ONLY,
  SERVER_ONLY_REMEDY,
  serverOnlyProblem,
} from "../start/server-only.ts";

/** A module's id may end in a query, such as `?raw`. */
const fileOf = (id: string): string => id.split("?", 1)[0]!;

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

function keepServerCodeOut(): Plugin {
  let isForServer = false;
  return {
    name: "metaroom:server-only",
    apply: "build",
    enforce: "pre",
    load(id, options) {
      isForServer = Boolean(options?.ssr);
      if (!isForServer && SERVER_ONLY.test(fileOf(id)))
        this.error(`${serverOnlyProblem(fileOf(id))}. ${SERVER_ONLY_REMEDY}`);
    },
    generateBundle(_options, bundle) {
      for (const output of isForServer ? [] : Object.values(bundle)) {
        const file = output.type === "chunk" && output.isEntry && findBackendIn(modulesOf(output, bundle));
        if (file) this.error(backendProblem(relative(process.cwd(), file)));
      }
    },
  };
}

/** Fails a build that would give players a `*.server.*` file, or a module that calls `defineBackend` or `implement`. */
export default function metaroom(): Plugin[] {
  // Vite bundles a worker with plug-ins of its own.
  const inWorkers: Plugin = {
    name: "metaroom:workers",
    config: () => ({ worker: { plugins: () => [keepServerCodeOut()] } }),
  };
  return [keepServerCodeOut(), inWorkers];
}
