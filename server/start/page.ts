/** Serves a game's web folder, with the scripts that its pages name bundled for the browser. */
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, extname, join, posix, relative, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import type { Plugin } from "esbuild";
import express from "express";
import { MetaroomError } from "../../shared/errors.ts";
import { readText } from "../settings/read-text.ts";
import { bundle } from "./bundle.ts";

const SCRIPT = /<script\b[^>]*\bsrc=["'](?!\w+:|\/\/)([^"'?#]+)/gi;
const SERVER_ONLY = /\.server\.[cm]?[jt]sx?$/;

const keepServerCodeOut: Plugin = {
  name: "server-only",
  setup(build) {
    build.onLoad({ filter: SERVER_ONLY }, ({ path }) => ({
      errors: [
        {
          text: `The page imports ${basename(path)}, which is for the server only; use "import type" or move what it needs`,
        },
      ],
    }));
  },
};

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
    plugins: [keepServerCodeOut],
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
  const pages = readdirSync(folder).filter((name) => name.endsWith(".html"));
  const scripts = pages.flatMap((name) =>
    Array.from(readText(join(folder, name)).matchAll(SCRIPT), ([, src]) => posix.join("/", src!)),
  );
  const assets = new Map(
    (await Promise.all([...new Set(scripts)].map((path) => bundleScript(folder, path, options)))).flat(),
  );
  return express
    .Router()
    .get(/./, (request, response, next) => {
      const asset = assets.get(request.path);
      if (!asset) return SERVER_ONLY.test(safeDecode(request.path)) ? next("router") : next();
      response.type(asset.type).set({ "cache-control": "no-cache", vary: "accept-encoding" });
      if (request.acceptsEncodings("gzip")) response.set("content-encoding", "gzip").send(asset.gzipped);
      else response.send(asset.plain);
    })
    .use(express.static(folder));
}

function safeDecode(path: string): string {
  try {
    return posix.normalize(decodeURIComponent(path)).toLowerCase();
  } catch {
    return path;
  }
}
