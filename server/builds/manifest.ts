/** The record in a build's folder, by which a start tells whether that build is whole, current and its own. */
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { extname, join, relative, resolve, sep } from "node:path";
import { z } from "zod";
import { packageRoot } from "../cli/package-root.ts";
import { shown } from "../start/import-module.ts";
import { servedFiles } from "../start/page.ts";

/** All that a build holds. The compiled code is named as server-only, so that no page's folder ever serves it. */
export const BUILT = {
  manifest: "metaroom-build.json",
  code: "compiled.server.mjs",
  config: "game.config.json",
  snapshot: "game.snapshot.json",
  web: "web",
} as const;

const FORMAT = 1;
/** What goes into a page, or is called by the compiled code. */
const ENGINE_FOLDERS = ["shared", "client", "local", "server"];

/** By path from the build's folder. `null` stands for an optional file that was not there. */
const Digests = z.record(z.string(), z.string().nullable());
const Maker = z.object({ format: z.number(), metaroom: z.string() });
const Manifest = Maker.extend({ stamp: z.string(), rules: z.string(), sources: Digests, files: Digests });
export type Manifest = z.infer<typeof Manifest>;

const hash = (content: string | Buffer): string => createHash("sha256").update(content).digest("hex");

/** With forward slashes, so that a build can be made on one system and run on another. */
export const pathFrom = (folder: string, file: string): string => relative(folder, file).replaceAll(sep, "/");

/** Of a file's content, or of the names in a page's folder. */
function digestOf(path: string): string | null {
  const found = statSync(path, { throwIfNoEntry: false });
  return found ? hash(found.isDirectory() ? servedFiles(path).join("\n") : readFileSync(path)) : null;
}

export function digestsOf(folder: string, paths: Iterable<string>): Manifest["files"] {
  return Object.fromEntries([...paths].sort().map((path) => [pathFrom(folder, path), digestOf(path)]));
}

export function filesUnder(folder: string): string[] {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
}

/** The version alone does not tell two commits apart, and projects often depend on a commit. */
function ownVersion(): string {
  const { version } = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8")) as {
    version: string;
  };
  const root = join(import.meta.dirname, "../..");
  const code = ENGINE_FOLDERS.flatMap((name) => filesUnder(join(root, name)))
    .filter((file) => extname(file) === extname(import.meta.filename))
    .map((file) => digestOf(file));
  return `${version}+${hash(code.sort().join()).slice(0, 8)}`;
}

/** Comes last, and covers every file that is in `folder` by then. */
export function writeManifest(folder: string, made: Pick<Manifest, "stamp" | "rules" | "sources">): void {
  const files = digestsOf(folder, filesUnder(folder));
  const manifest: Manifest = { format: FORMAT, metaroom: ownVersion(), ...made, files };
  writeFileSync(join(folder, BUILT.manifest), `${JSON.stringify(manifest, null, 2)}\n`);
}

export function isBuild(folder: string): boolean {
  return [BUILT.manifest, BUILT.code].some((name) => existsSync(join(folder, name)));
}

function readJson(file: string): unknown {
  try {
    return JSON.parse(readFileSync(file, "utf8"));
  } catch (error) {
    if (error instanceof SyntaxError || !existsSync(file)) return undefined;
    throw error;
  }
}

/** Each `problem` and `change` completes "The build in FOLDER …". */
export type Inspection =
  { readonly problem: string } | { readonly manifest: Manifest; readonly change: string | undefined };

/** A source that is missing is no change where the rules are gone too, or where it is a library for the page. */
function changeIn(folder: string, { rules, sources }: Manifest): string | undefined {
  const hasRules = existsSync(resolve(folder, rules));
  for (const [name, digest] of Object.entries(sources)) {
    const path = resolve(folder, name);
    const isLibrary = name.includes("node_modules/");
    const now = hasRules || isLibrary ? digestOf(path) : digest;
    if (now === digest || (now === null && isLibrary)) continue;
    return `is stale: ${shown(path)} ${now === null ? "was removed" : digest === null ? "is new" : "has changed"}`;
  }
  return undefined;
}

export function inspectBuild(folder: string): Inspection {
  const written = readJson(join(folder, BUILT.manifest));
  const maker = Maker.safeParse(written).data;
  const version = ownVersion();
  if (maker && (maker.format !== FORMAT || maker.metaroom !== version))
    return { problem: `was made by another version of Metaroom (${maker.metaroom}, and this is ${version})` };
  const manifest = Manifest.safeParse(written).data;
  if (!manifest) return { problem: `is incomplete: ${BUILT.manifest} is missing or cut short` };
  for (const [name, digest] of Object.entries(manifest.files)) {
    const now = digestOf(join(folder, name));
    if (now === null) return { problem: `is incomplete: ${name} is missing` };
    if (now !== digest) return { problem: `is damaged: ${name} was cut short or edited` };
  }
  return { manifest, change: changeIn(folder, manifest) };
}
