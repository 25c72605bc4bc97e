/** Tells a game whose page is Vite's from one whose page Metaroom bundles. */
import { existsSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";

const CONFIGS = ["js", "mjs", "ts", "cjs", "mts", "cts"].map((ending) => `vite.config.${ending}`);
const IMPORTS_PLUGIN = /^(?!\s*\/\/).*["']metaroom\/vite["']/m;

export function viteConfigIn(folder: string): string | undefined {
  return CONFIGS.map((name) => join(folder, name)).find(existsSync);
}

/**
 * Whether a Vite config with the plug-in lies beside `path`, which is a game's rules or its build, or in the current
 * folder above it. The config is not run, since a server need not have Vite.
 */
export function usesVite(path: string): boolean {
  const isWithin = path.startsWith(process.cwd() + sep) && !path.includes(`${sep}node_modules${sep}`);
  const config = viteConfigIn(dirname(path)) ?? (isWithin ? viteConfigIn(process.cwd()) : undefined);
  return config !== undefined && IMPORTS_PLUGIN.test(readFileSync(config, "utf8"));
}

export const buildCommand = (path: string): string => (usesVite(path) ? "vite build" : "metaroom build");
