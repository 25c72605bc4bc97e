import { copyFileSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { packageRoot } from "../../server/cli/package-root.ts";

const FOLDERS = ["shared", "client", "local", "rooms", "server", "games/connect-four", "loadtest"];
const UNUSED = new Set(["node_modules", "test", "web"]);
const RELATIVE_IMPORT = /((?:from |import |import\()"\.[^"]*)\.ts"/g;

function sourcesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return UNUSED.has(entry.name) ? [] : sourcesIn(path);
    return /(?<!\.d)\.ts$/.test(path) ? [path] : [];
  });
}

/**
 * Copies the package into `folder` without its types, with the game and the benchmark's programs beside
 * it. What is measured is then free of a TypeScript loader's wrappers, and of edits made during the run.
 */
export async function compile(folder: string): Promise<string> {
  const dist = join(folder, "dist");
  copyFileSync(join(packageRoot, "package.json"), join(folder, "package.json"));
  symlinkSync(join(packageRoot, "node_modules"), join(folder, "node_modules"), "junction");
  const { outputFiles } = await build({
    entryPoints: FOLDERS.flatMap((name) => sourcesIn(join(packageRoot, name))),
    outbase: packageRoot,
    outdir: dist,
    target: "es2023",
    write: false,
    logLevel: "silent",
  });
  for (const { path, text } of outputFiles) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text.replace(RELATIVE_IMPORT, '$1.js"'));
  }
  return dist;
}
