/** A resolve hook for Node's module loader. It runs in the loader's thread, or in the main one. */
import { existsSync, readFileSync } from "node:fs";
import { createRequire, type ResolveFnOutput, type ResolveHook } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const PROJECT_FILE = /^file:(?!.*\/node_modules\/).*\.[jt]sx?$/;
const MODULE_SYNTAX = /^\s*(import\s*[\w"'{*]|export\s*(default\b|[{*])|export\s+\w+\s)/m;

/**
 * Whether an import is taken from this installation instead of the importer's. Metaroom always is, so that
 * rules and engine are of one version, and so is Colyseus, whose rooms need its one matchmaker. The libraries
 * that rules and routes are written with are, unless the importer has them.
 */
export function isProvided(specifier: string, importer: string): boolean {
  const name = /^(metaroom|zod|express|@colyseus\/(?:schema|core))(\/|$)/.exec(specifier)?.[1];
  if (!name || name === "metaroom" || name === "@colyseus/core") return name !== undefined;
  const folders = createRequire(importer).resolve.paths(name) ?? [];
  return !folders.some((folder) => existsSync(join(folder, name)));
}

/** Without "type": "module" a game would run as CommonJS: no top-level await, and a second Metaroom. */
function asModule(found: ResolveFnOutput): ResolveFnOutput {
  // tsx marks the address of what it takes for CommonJS when names are imported from it, which would load it twice.
  const url = found.url.replace(/(%3F|\?)tsx-commonjs-.*/, "");
  if (found.format === "module" || !PROJECT_FILE.test(url)) return found;
  const isModule = MODULE_SYNTAX.test(readFileSync(new URL(url), "utf8"));
  return isModule ? { ...found, url, format: "module" } : found;
}

export const resolve: ResolveHook = (specifier, context, next) => {
  const { parentURL, conditions } = context;
  if (![...conditions].includes("import") || !parentURL?.startsWith("file:")) return next(specifier, context);
  const from = isProvided(specifier, fileURLToPath(parentURL)) ? import.meta.url : parentURL;
  const found = next(specifier, { ...context, parentURL: from });
  return found instanceof Promise ? found.then(asModule) : asModule(found);
};
