/** Serves a game's web folder, with the scripts that its pages name bundled for the browser. */
import { existsSync, readdirSync } from "node:fs";
import { dirname, extname, join, posix, relative, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import express from "express";
import { MetaroomError } from "../../shared/errors.ts";
import { readText } from "../settings/read-text.ts";
import { bundle, keepServerCodeOut, provideLibraries, SERVER_ONLY } from "./bundle.ts";
import { shown } from "./import-module.ts";
import { liveReload, reloadingPages } from "./live-reload.ts";

const SCRIPT = /<!--.*?-->|<script\b[^>]*>/gis;
const LOCAL_SOURCE = /\ssrc\s*=\s*["']?(?!["']|\w+:|\/\/)([^"'?#\s>]+)/i;
const MEDIA = "png jpg jpeg gif webp avif svg woff woff2 ttf otf mp3 ogg wav".split(" ");

interface Asset {
  readonly type: string;
  readonly plain: Buffer;
  readonly gzipped: Buffer;
}

export interface PageOptions {
  /** The build of the rules, by which the page later notices a deploy. */
  readonly build: string;
  readonly minify: boolean;
}

/** The paths of the scripts to bundle. A classic script in JavaScript is left as it is, with its globals. */
function scriptsOf(folder: string, page: string, html: string): string[] {
  return Array.from(html.matchAll(SCRIPT), ([tag]) => tag).flatMap((tag) => {
    const source = tag.startsWith("<!--") ? undefined : LOCAL_SOURCE.exec(tag)?.[1];
    if (!source || (source.endsWith(".js") && !/\stype\s*=\s*["']?module/i.test(tag))) return [];
    const path = decodePath(posix.join("/", source));
    if (existsSync(join(folder, path))) return [path];
    throw new MetaroomError(
      "START_FAILED",
      `${shown(join(folder, page))} names the script ${source}, which is not in its folder. Correct the path, or add the file.`,
    );
  });
}

async function bundleScript(
  folder: string,
  path: string,
  { build, minify }: PageOptions,
): Promise<[string, Asset][]> {
  const entry = join(folder, path);
  const { outputFiles } = await bundle({
    entryPoints: [entry],
    outdir: dirname(entry),
    allowOverwrite: true,
    target: "es2022",
    sourcemap: "linked",
    minify,
    jsx: "automatic",
    define: { "globalThis.METAROOM_BUILD": JSON.stringify(build) },
    loader: Object.fromEntries(MEDIA.map((extension) => [`.${extension}`, "file"])),
    publicPath: posix.dirname(path),
    plugins: [keepServerCodeOut, provideLibraries],
  });
  return outputFiles.map((file) => {
    const type = extname(file.path);
    const plain = Buffer.from(file.contents);
    return [
      type === ".js" ? path : `/${relative(folder, file.path).replaceAll("\\", "/")}`,
      { type, plain, gzipped: gzipSync(plain) },
    ];
  });
}

export async function buildPage(web: string, options: PageOptions): Promise<express.Router> {
  const folder = resolve(web);
  if (!existsSync(join(folder, "index.html")))
    throw new MetaroomError("START_FAILED", `${folder} has no index.html. Add the game's page there.`);
  const names = readdirSync(folder).filter((name) => name.endsWith(".html"));
  const pages = new Map(names.map((name) => [name, readText(join(folder, name))]));
  const scripts = [...pages].flatMap(([name, html]) => scriptsOf(folder, name, html));
  const assets = new Map(
    (await Promise.all([...new Set(scripts)].map((path) => bundleScript(folder, path, options)))).flat(),
  );
  const router = liveReload.enabled ? reloadingPages(pages) : express.Router();
  return router
    .get(/./, (request, response, next) => {
      const path = decodePath(request.path);
      const asset = assets.get(path);
      if (!asset) return SERVER_ONLY.test(path) ? next("router") : next();
      response.type(asset.type).set({ "cache-control": "no-cache", vary: "accept-encoding" });
      if (request.acceptsEncodings("gzip")) response.set("content-encoding", "gzip").send(asset.gzipped);
      else response.send(asset.plain);
    })
    .use(express.static(folder));
}

function decodePath(path: string): string {
  try {
    return posix.normalize(decodeURIComponent(path));
  } catch {
    return path;
  }
}
