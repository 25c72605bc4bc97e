/** `metaroom/vite`: runs a game's server beside Vite, and builds both. */
import type { Plugin } from "vite";
import { buildGame, stampChunks } from "./vite/build.ts";
import { configFor, layoutOf, type Layout, type Shared } from "./vite/layout.ts";
import { serveGame } from "./vite/serve.ts";
import { keepServerCodeOut, refuseServerFiles } from "./vite/server-only.ts";

/** The options of the Vite plug-in. */
export interface ViteOptions {
  /** The module with the rules, or its folder, from the project's folder. It is `game.ts` unless given. */
  readonly game?: string | undefined;
}

/**
 * With this plug-in, `vite` runs the game's server at Vite's own address, and `vite build` writes all of `game.build`.
 * The page gets the stamp of the rules, and never gets server-only code.
 */
export default function metaroom(options: ViteOptions = {}): Plugin[] {
  // Vitest reads the same config, and tests need neither a server nor another root.
  if (process.env.VITEST) return [];
  let layout: Layout;
  const shared: Shared = { layout: () => layout, stamp: "", backendFiles: async () => [] };
  const configure: Plugin = {
    name: "metaroom",
    enforce: "pre",
    config(config) {
      layout = layoutOf(config, options.game);
      // Vite bundles a worker with plug-ins of its own.
      const plugins = (): Plugin[] => [keepServerCodeOut(shared), stampChunks(shared)];
      return { ...configFor(config, layout), worker: { plugins } };
    },
  };
  const parts = [keepServerCodeOut, refuseServerFiles, stampChunks, serveGame, buildGame];
  return [configure, ...parts.map((part) => part(shared))];
}
