/** The console's script and style sheet. The package's build makes them; a checkout does when they are first asked for. */
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle, IS_SOURCE } from "../../start/bundle.ts";

export type Assets = Record<"script.js" | "style.css", string>;

const LIBRARIES = ["preact", "uplot"];

async function licenceOf(library: string): Promise<string> {
  const folder = dirname(createRequire(import.meta.url).resolve(`${library}/package.json`));
  return `/*! ${library}\n\n${(await readFile(join(folder, "LICENSE"), "utf8")).trim()}\n*/\n`;
}

/** `app` is the folder with the console's source. */
export async function bundleAssets(app: string): Promise<Assets> {
  const { outputFiles } = await bundle({
    entryPoints: [join(app, "main.tsx"), join(app, "styles/index.css")],
    outdir: "unwritten",
    jsx: "automatic",
    minify: true,
  });
  const textOf = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))!.text;
  return {
    "script.js": (await Promise.all(LIBRARIES.map(licenceOf))).join("") + textOf(".js"),
    "style.css": (await licenceOf("uplot")) + textOf(".css"),
  };
}

export async function loadAssets(): Promise<Assets> {
  if (IS_SOURCE) return bundleAssets(fileURLToPath(new URL("app", import.meta.url)));
  const read = (name: keyof Assets): Promise<string> => readFile(new URL(name, import.meta.url), "utf8");
  return { "script.js": await read("script.js"), "style.css": await read("style.css") };
}
