/** Serves a game's web folder, with the scripts that its pages name bundled for the browser. */
import fs from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import express from "express";
import { MetaroomError } from "../../shared/errors.ts";
import { readText } from "../settings/read-text.ts";
import { liveReload, reloadingPages } from "./live-reload.ts";
import { bundleScripts, decodePath, type Bundled, type PageOptions } from "./page-scripts.ts";

/** Server-only files, with their source maps and an editor's copies of them. */
export const NEVER_SERVED = /\.server\.[^/]*$/i;
/** In the web folder of a build: the scripts, bundled already. */
const SAVED_BUNDLES = "bundles.server.json";

/** Without `base64`, the content is that of the file at `path`. */
type Saved = Omit<Bundled, "content"> & { readonly base64?: string };

function pagesIn(folder: string): Map<string, string> {
  if (!fs.existsSync(join(folder, "index.html")))
    throw new MetaroomError("START_FAILED", `${folder} has no index.html. Add the game's page there.`);
  const names = fs.readdirSync(folder).filter((name) => name.endsWith(".html"));
  return new Map(names.map((name) => [name, readText(join(folder, name))]));
}

/** The paths within a web folder that players can fetch. `above` keeps a link from leading in a circle. */
export function servedFiles(folder: string, above: readonly string[] = []): string[] {
  const real = fs.realpathSync(folder);
  const names = above.includes(real) ? [] : fs.readdirSync(folder).filter((name) => !name.startsWith("."));
  return names.sort().flatMap((name) => {
    const found = fs.statSync(join(folder, name), { throwIfNoEntry: false });
    if (found?.isDirectory())
      return servedFiles(join(folder, name), [...above, real]).map((path) => `${name}/${path}`);
    return found?.isFile() && !NEVER_SERVED.test(name) ? [name] : [];
  });
}

/** No browser runs it, and the project's type check would find the copy. A video may end in `.ts` too. */
const isTypeScript = (file: string): boolean =>
  /\.[cm]?tsx?$/.test(file) && !fs.readFileSync(file).includes(0);

function copyFiles(names: readonly string[], from: string, to: string): void {
  for (const name of names) {
    fs.mkdirSync(dirname(join(to, name)), { recursive: true });
    fs.copyFileSync(join(from, name), join(to, name));
  }
}

/** Writes a web folder that `buildPage` serves without a bundler. Gives the files that it copied. */
export async function savePage(web: string, target: string, build: string): Promise<string[]> {
  const bundles = await bundleScripts(web, pagesIn(web), { build, minify: true });
  const bundled = new Set(bundles.map(({ path }) => path));
  const names = servedFiles(web).filter((name) => !bundled.has(`/${name}`) && !isTypeScript(join(web, name)));
  copyFiles(names, web, target);
  const saved = bundles.map(({ content, ...rest }): Saved => ({
    ...rest,
    base64: content.toString("base64"),
  }));
  fs.writeFileSync(join(target, SAVED_BUNDLES), JSON.stringify(saved));
  return names.map((name) => join(web, name));
}

/** As `savePage`, for a page that Vite has bundled into `web`. Its scripts and styles are served compressed. */
export function saveBundledPage(web: string, target: string): void {
  const names = servedFiles(web);
  copyFiles(names, web, target);
  const saved = names
    .filter((name) => /\.(js|css)$/.test(name))
    .map((name): Saved => ({ path: `/${name}`, type: extname(name) }));
  fs.writeFileSync(join(target, SAVED_BUNDLES), JSON.stringify(saved));
}

function savedBundles(folder: string): Bundled[] | undefined {
  const file = join(folder, SAVED_BUNDLES);
  if (!fs.existsSync(file)) return undefined;
  const saved = JSON.parse(fs.readFileSync(file, "utf8")) as Saved[];
  return saved.map(({ base64, ...rest }) => ({
    ...rest,
    content: base64 === undefined ? fs.readFileSync(join(folder, rest.path)) : Buffer.from(base64, "base64"),
  }));
}

export async function buildPage(web: string, options: PageOptions): Promise<express.Router> {
  const folder = resolve(web);
  const pages = pagesIn(folder);
  const bundles = savedBundles(folder) ?? (await bundleScripts(folder, pages, options));
  const assets = new Map(bundles.map((each) => [each.path, { ...each, gzipped: gzipSync(each.content) }]));
  const router = liveReload.enabled ? reloadingPages(pages) : express.Router();
  return router
    .get(/./, (request, response, next) => {
      const path = decodePath(request.path);
      const asset = assets.get(path);
      if (!asset) return NEVER_SERVED.test(path) ? next("router") : next();
      response.type(asset.type).set({ "cache-control": "no-cache", vary: "accept-encoding" });
      if (request.acceptsEncodings("gzip")) response.set("content-encoding", "gzip").send(asset.gzipped);
      else response.send(asset.content);
    })
    .use(express.static(folder));
}
