/** Runs a game's module, TypeScript or not, and turns whatever goes wrong into one line. */
import module from "node:module";
import { relative } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { isMetaroomError, messageOf, MetaroomError } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";
import { bundledFiles, IS_SOURCE, loadCompiler } from "./bundle.ts";
import { resolve } from "./resolve-hook.ts";

const FRAME = /^\s+at (?:.*? \(|async )?(.+):(\d+):\d+\)?$/gm;

let compiling: Promise<void> | undefined;
let isResolving = false;

export const shown = (file: string): string => relative(process.cwd(), file) || ".";

function addResolveHook(): void {
  isResolving = true;
  // Ours must run before those of tsx, which takes the newer kind wherever it works.
  const { registerHooks } = module as { registerHooks?: (hooks: object) => void };
  if (registerHooks && Number.parseInt(process.versions.node) >= 24) registerHooks({ resolve });
  else module.register(`./resolve-hook.${IS_SOURCE ? "ts" : "js"}`, import.meta.url);
}

async function addCompilerHooks(): Promise<void> {
  if (!IS_SOURCE) {
    (await loadCompiler(import("tsx/esm/api"))).register();
    (await loadCompiler(import("tsx/cjs/api"))).register();
  }
  addResolveHook();
}

/** The innermost line of the game's own code in an error's stack. */
function placeOf(error: unknown): string | undefined {
  const stack = error instanceof Error ? (error.stack ?? "") : "";
  for (const [, source = "", line] of stack.matchAll(FRAME)) {
    const file = source.startsWith("file:") ? fileURLToPath(source) : source;
    if (bundledFiles.has(file)) return `${shown(file)}, line ${line}`;
  }
  return undefined;
}

function explain(error: unknown, file: string): string {
  const problem = messageOf(error).split("\n", 1)[0]!;
  const [, name, importer] = /^Cannot find package '([^']+)' imported from (.+)/.exec(problem) ?? [];
  if (name) return `${shown(importer!)}: the package "${name}" is not installed. Run: npm install ${name}`;
  const place = placeOf(error) ?? shown(file);
  if (isMetaroomError(error)) return `${place}: ${problem}`;
  return `${place}: ${problem.replace(/\.$/, "")}. Correct that.`;
}

export function defaultOf(exports: unknown): unknown {
  const loaded = (exports as { default?: unknown }).default;
  // A module that was compiled to CommonJS keeps its default export one level down.
  return isRecord(loaded) && "default" in loaded ? loaded.default : loaded;
}

async function run(file: string): Promise<unknown> {
  try {
    return defaultOf(await import(pathToFileURL(file).href));
  } catch (cause) {
    throw new MetaroomError("START_FAILED", explain(cause, file), { cause });
  }
}

export async function importDefault(file: string): Promise<unknown> {
  await (compiling ??= addCompilerHooks());
  return run(file);
}

/** The default export of a build's module. `sources` are the files that its errors may name. */
export function importCompiled(file: string, sources: readonly string[]): Promise<unknown> {
  for (const source of sources) bundledFiles.add(source);
  process.setSourceMapsEnabled(true);
  if (!isResolving) addResolveHook();
  return run(file);
}
