import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { BuildFailure, BuildOptions, BuildResult, Plugin } from "esbuild";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { isProvided } from "./resolve-hook.ts";
import { SERVER_ONLY, SERVER_ONLY_REMEDY, serverOnlyProblem } from "./server-only.ts";

type InMemory = BuildOptions & { write: false; metafile: true };

/** Whether this is a checkout, where the package's entry points lead to source that needs no build. */
export const IS_SOURCE = import.meta.url.endsWith(".ts");

/** Every file that a bundle was made from or failed in, for error messages and `metaroom dev`. */
export const bundledFiles = new Set<string>();

/** For code that players receive. */
export const keepServerCodeOut: Plugin = {
  name: "server-only",
  setup(build) {
    build.onLoad({ filter: SERVER_ONLY }, ({ path }) => ({
      errors: [{ text: serverOnlyProblem(path), detail: SERVER_ONLY_REMEDY }],
    }));
  },
};

/** Resolves Metaroom and its libraries for a page as the server does for the rules. */
export const provideLibraries: Plugin = {
  name: "provided",
  setup(build) {
    const resolveDir = fileURLToPath(new URL(".", import.meta.url));
    build.onResolve({ filter: /^[^./]/ }, ({ path, importer, kind }) =>
      importer && isProvided(path, importer) ? build.resolve(path, { kind, resolveDir }) : undefined,
    );
  },
};

function explain(error: unknown): string {
  const { text = messageOf(error), location, detail } = (error as BuildFailure).errors?.[0] ?? {};
  if (location) bundledFiles.add(resolve(location.file));
  const missing = /^Could not resolve "(.)/.exec(text)?.[1];
  const remedy = !missing
    ? "Correct that."
    : "./".includes(missing)
      ? "Correct the path, or add the file."
      : text.includes('"node:')
        ? "Browsers do not have it: move that code to the backend."
        : "Install it with npm.";
  const place = location ? `${location.file}, line ${location.line}: ` : "";
  return `${place}${text}. ${typeof detail === "string" ? detail : remedy}`;
}

/** Loaded on demand, so that a server starts from a build where there is none. */
export function loadCompiler<T>(loading: Promise<T>): Promise<T> {
  return loading.catch((cause: unknown) => {
    const problem = messageOf(cause).split("\n", 1)[0];
    const remedy = "Install the project's packages, or run a current build from metaroom build.";
    throw new MetaroomError("START_FAILED", `The compiler does not load (${problem}). ${remedy}`, { cause });
  });
}

/** Bundles in memory. A mistake in the source throws `START_FAILED` with its file and line. */
export async function bundle(options: BuildOptions): Promise<BuildResult<InMemory>> {
  const { build } = await loadCompiler(import("esbuild"));
  try {
    const result = await build<InMemory>({
      absWorkingDir: process.cwd(),
      ...options,
      bundle: true,
      format: "esm",
      write: false,
      metafile: true,
      logLevel: "silent",
      conditions: IS_SOURCE ? ["metaroom-source", "module"] : ["module"],
    });
    for (const file of Object.keys(result.metafile.inputs)) bundledFiles.add(resolve(file));
    return result;
  } catch (cause) {
    throw new MetaroomError("START_FAILED", explain(cause), { cause });
  }
}
