/** The files of a new project. */
import { lstatSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { messageOf, MetaroomError } from "../../../shared/errors.ts";
import { packageRoot } from "../package-root.ts";
import type { Template } from "./templates.ts";

export type Files = Map<string, string | Buffer>;

const PLACEHOLDER = "my-game";
const TOOLS = ["@types/node", "eslint", "tsx", "typescript", "typescript-eslint"];

type Versions = Record<string, string>;

function manifest(template: Template, name: string, metaroom: string): object {
  const own = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8")) as Record<string, Versions>;
  // The newest version that Metaroom takes, or a later one, so that npm can follow an upgrade of Metaroom.
  const colyseus = Object.entries(own.peerDependencies!)
    .filter(([peer]) => peer.startsWith("@colyseus/"))
    .map(([peer, range]) => [peer, `^${range.split(" ").at(-1)}`]);
  const known = { ...own.dependencies, ...own.devDependencies, metaroom } as Versions;
  const versions = (...names: string[]): object =>
    Object.fromEntries(names.sort().map((one) => [one, known[one]]));
  return {
    name: name.toLowerCase(),
    private: true,
    type: "module",
    engines: own.engines,
    scripts: { ...template.scripts, check: "metaroom check", lint: "eslint && tsc" },
    browser: template.browser,
    // From a git URL, Metaroom is built as it is installed.
    allowScripts: { ...own.allowScripts, ...(/^git/.test(metaroom) && { [metaroom.split("#")[0]!]: true }) },
    dependencies: { ...Object.fromEntries(colyseus), ...versions("metaroom", "zod") },
    devDependencies: versions(...TOOLS, ...(template.devDependencies ?? [])),
  };
}

/** By path within the project. `metaroom` is the dependency as npm reads it. */
export function projectFiles(template: Template, name: string, metaroom: string): Files {
  const files: Files = new Map([
    ["package.json", `${JSON.stringify(manifest(template, name, metaroom), null, 2)}\n`],
  ]);
  for (const folder of ["common", template.name].map((one) => join(packageRoot, "templates", one)))
    for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
      if (!entry.isFile()) continue;
      const file = join(entry.parentPath, entry.name);
      // A leading "_" keeps npm and this package's own tools from acting on a file that is meant for the project.
      const path = relative(folder, file).replace(/^_/, "");
      files.set(path, readFileSync(file, "utf8").replaceAll(PLACEHOLDER, name));
    }
  // Docker refuses to copy a folder that is not there.
  if (!metaroom.startsWith("file:"))
    files.set("Dockerfile", String(files.get("Dockerfile")).replace(/^COPY vendor .*\r?\n/m, ""));
  return files;
}

/** The file, or whatever stands where one of its folders must go. */
function obstacleTo(path: string): string | undefined {
  const obstacle = (place: string, isFolder: boolean): string | undefined => {
    const above = dirname(place) === place ? undefined : obstacle(dirname(place), true);
    if (above || !lstatSync(place, { throwIfNoEntry: false })) return above;
    return isFolder && statSync(place, { throwIfNoEntry: false })?.isDirectory() ? undefined : place;
  };
  return obstacle(path, false);
}

/** Writes nothing if anything is in the way. */
export function writeProject(folder: string, files: Files): void {
  const refuse = (problem: string): MetaroomError => new MetaroomError("INVALID_ARGS", problem);
  let taken: Set<string>;
  try {
    taken = new Set([...files.keys()].flatMap((path) => obstacleTo(join(folder, path)) ?? []));
    for (const [path, content] of taken.size === 0 ? files : []) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), content, { flag: "wx" });
    }
  } catch (error) {
    throw refuse(
      `Cannot write the project (${messageOf(error)}). Name a folder that this user may write to.`,
    );
  }
  if (taken.size > 0)
    throw refuse(
      `Nothing was written, since that would replace ${[...taken].join(", ")}. Name another folder.`,
    );
}
