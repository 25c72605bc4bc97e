/** What keeps server-only code from players, whichever bundler makes their page. */
import { readFileSync } from "node:fs";
import { basename, extname, join, normalize, sep } from "node:path";

export const SERVER_ONLY = /\.server\.\w+$/i;

export const SERVER_ONLY_REMEDY = 'Use "import type", or move what both need to another file.';

/** A call or an import of one of the two, and not the English word or another library's method. */
const BACKEND_WORDS = /\bdefineBackend\b|\bimplement\s*([(<,}]|as\b)|["']implement["']/;
/** Its copy may be another than this one, so Metaroom's modules are known by the ends of their paths. */
const ENGINE_ROOT = /^(.*)[/\\]shared[/\\]define[/\\]backend\.[jt]s$/;

export const serverOnlyProblem = (file: string): string =>
  `${basename(file)} is for the server only, and players would receive it with this file`;

/** Whether a module's source takes one of the two from Metaroom. It is for a page that has no tree shaking. */
export function importsBackendWords(source: string): boolean {
  const imports = source.matchAll(
    /^\s*(?:im|ex)port\s*(\{[^}]*\}|\*\s*as\s+(\w+))\s*from\s*["']metaroom["']/gm,
  );
  return [...imports].some(([, names, all]) =>
    all
      ? new RegExp(`\\b${all}\\.(defineBackend|implement)\\b`).test(source)
      : /[{,]\s*(defineBackend|implement)\b/.test(names!),
  );
}

function textOf(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch {
    // A bundler also lists modules that are no files.
    return "";
  }
}

/**
 * The module that puts a backend into a page, given the modules whose code is in that page after tree shaking.
 * `defineBackend` and `implement` survive that however they were imported. A page that runs the local engine
 * means to have a backend.
 */
export function findBackendIn(modules: readonly string[]): string | undefined {
  const files = modules.map((file) => normalize(file));
  const marker = files.find(
    (file) => ENGINE_ROOT.test(file) && textOf(file).includes("function defineBackend"),
  );
  if (!marker) return undefined;
  const root = ENGINE_ROOT.exec(marker)![1]!;
  if (files.includes(join(root, "local", `engine${extname(marker)}`))) return undefined;
  // A page that keeps all of Metaroom's exports, as `import("metaroom")` does, has the two and calls neither.
  return files.findLast((file) => {
    if (["shared", "client"].some((name) => file.startsWith(join(root, name) + sep))) return false;
    const text = textOf(file);
    return (
      BACKEND_WORDS.test(text) &&
      (!file.includes(`${sep}node_modules${sep}`) || /["']metaroom["']/.test(text))
    );
  });
}

export const backendProblem = (file: string): string =>
  `${file} calls defineBackend or implement, and players would receive it with the page. Move that code to game.server.ts, which a page may name only in "import type".`;
