/** Bundles the scripts that a game's pages name, with the styles and media that those import. */
import { existsSync } from "node:fs";
import { dirname, extname, join, posix, relative, resolve } from "node:path";
import type { Plugin } from "esbuild";
import { MetaroomError } from "../../shared/errors.ts";
import { PAGE_TARGET } from "./browsers.ts";
import { bundle, keepServerCodeOut, provideLibraries } from "./bundle.ts";
import { shown } from "./import-module.ts";
import { backendProblem, findBackendIn } from "./server-only.ts";

const SCRIPT = /<!--.*?-->|<script\b[^>]*>/gis;
const LOCAL_SOURCE = /\ssrc\s*=\s*["']?(?!["']|\w+:|\/\/)([^"'?#\s>]+)/i;
const MEDIA = "png jpg jpeg gif webp avif svg woff woff2 ttf otf mp3 ogg wav".split(" ");

export interface Bundled {
  /** Its path in a URL. */
  readonly path: string;
  /** The ending that gives its content type. */
  readonly type: string;
  readonly content: Buffer;
}

export interface PageOptions {
  /** The build of the rules, by which the page later notices a deploy. */
  readonly build: string;
  readonly minify: boolean;
}

interface Script {
  readonly path: string;
  readonly isModule: boolean;
}

export function decodePath(path: string): string {
  try {
    return posix.normalize(decodeURIComponent(path));
  } catch {
    return path;
  }
}

/** The scripts to bundle. A classic script in JavaScript is left as it is, with its globals. */
function scriptsOf(folder: string, page: string, html: string): Script[] {
  return Array.from(html.matchAll(SCRIPT), ([tag]) => tag).flatMap((tag) => {
    const source = tag.startsWith("<!--") ? undefined : LOCAL_SOURCE.exec(tag)?.[1];
    const isModule = /\stype\s*=\s*["']?module/i.test(tag);
    if (!source || (source.endsWith(".js") && !isModule)) return [];
    const path = decodePath(posix.join("/", source));
    if (existsSync(join(folder, path))) return [{ path, isModule }];
    throw new MetaroomError(
      "START_FAILED",
      `${shown(join(folder, page))} names the script ${source}, which is not in its folder. Correct the path, or add the file.`,
    );
  });
}

/**
 * A proxy may serve the page under any path, which only the browser knows. So a script works out from its own
 * address where its media are, and where the server is that the SDK calls unless it is given a `url`.
 */
export function bannerOf({ path, isModule }: Script): string {
  const address = isModule
    ? "import.meta.url"
    : `globalThis.document?.currentScript?.src??location.origin+${JSON.stringify(path)}`;
  const root = `./${"../".repeat(path.split("/").length - 2)}`;
  const isOwnHost = 'metaroomScript.startsWith(globalThis.location?.origin+"/")';
  return `var metaroomScript=${address};if(${isOwnHost})globalThis.METAROOM_URL=new URL("${root}",metaroomScript).href;`;
}

/** The bundler's address of a file is relative, which suits a style sheet. A script needs it resolved. */
const resolveMedia: Plugin = {
  name: "media",
  setup(build) {
    const namespace = "metaroom-media";
    const filter = new RegExp(`\\.(${MEDIA.join("|")})([?#].*)?$`);
    build.onResolve({ filter }, async ({ path, kind, resolveDir, pluginData, namespace: from }) => {
      if (pluginData || from === namespace || kind === "url-token") return undefined;
      const found = await build.resolve(path, { kind, resolveDir, pluginData: true });
      if (found.external || !found.path) return undefined;
      return { path: relative(process.cwd(), found.path), suffix: found.suffix, namespace, pluginData: kind };
    });
    build.onLoad({ filter: /./, namespace }, ({ path, suffix, pluginData: kind }) => ({
      contents: `import path from ${JSON.stringify(`./${path}${suffix}`)};
        ${kind === "require-call" ? "module.exports =" : "export default"} new URL(path, metaroomScript).href;`,
      resolveDir: process.cwd(),
    }));
  },
};

async function bundleScript(
  folder: string,
  script: Script,
  { build, minify }: PageOptions,
): Promise<Bundled[]> {
  const entry = join(folder, script.path);
  const { outputFiles, metafile } = await bundle({
    entryPoints: [entry],
    outdir: dirname(entry),
    allowOverwrite: true,
    target: PAGE_TARGET,
    sourcemap: "linked",
    minify,
    jsx: "automatic",
    banner: { js: bannerOf(script) },
    define: { "globalThis.METAROOM_BUILD": JSON.stringify(build) },
    loader: Object.fromEntries(MEDIA.map((extension) => [`.${extension}`, "file"])),
    plugins: [keepServerCodeOut, resolveMedia, provideLibraries],
  });
  const inputs = Object.values(metafile.outputs).flatMap((output) => Object.entries(output.inputs));
  const backend = findBackendIn(
    inputs.filter(([, kept]) => kept.bytesInOutput > 0).map(([file]) => resolve(file)),
  );
  if (backend) throw new MetaroomError("START_FAILED", backendProblem(shown(backend)));
  return outputFiles.map((file) => {
    const type = extname(file.path);
    const path = type === ".js" ? script.path : `/${relative(folder, file.path).replaceAll("\\", "/")}`;
    return { path, type, content: Buffer.from(file.contents) };
  });
}

/** `pages` is the HTML in `folder`, by file name. */
export async function bundleScripts(
  folder: string,
  pages: ReadonlyMap<string, string>,
  options: PageOptions,
): Promise<Bundled[]> {
  const named = [...pages].flatMap(([name, html]) => scriptsOf(folder, name, html));
  // A script that is named in both ways is bundled as a classic one, which also runs as a module.
  named.sort((a, b) => Number(b.isModule) - Number(a.isModule));
  const scripts = new Map(named.map((script) => [script.path, script]));
  return (
    await Promise.all([...scripts.values()].map((script) => bundleScript(folder, script, options)))
  ).flat();
}
