/**
 * Tells whether a game's files have changed, by asking the file system. Unlike its notifications, that works
 * in containers and on shared folders, for files that do not exist yet, and however an editor saves.
 */
import { readdirSync, statSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { partsOf } from "../../start/load-game.ts";
import { packageRoot } from "../package-root.ts";
import type { Project } from "./messages.ts";

const MAX_ENTRIES = 5000;
const IGNORED = /^(\.|#|node_modules$)|~$/;
const SOURCE = /\.([cm]?[jt]sx?|json|css)$/;

function filesUnder(root: string): string[] {
  const folders = [root];
  const files: string[] = [];
  for (const folder of folders) {
    if (files.length + folders.length > MAX_ENTRIES) break;
    try {
      for (const entry of readdirSync(folder, { withFileTypes: true }))
        if (!IGNORED.test(entry.name)) (entry.isDirectory() ? folders : files).push(join(folder, entry.name));
    } catch {
      // It is missing or closed to us, and has nothing to watch.
    }
  }
  return files;
}

/** 0 for a file that is not there. The change time also moves for a renamed or restored file. */
function changedAt(file: string): number {
  try {
    return statSync(file).ctimeMs;
  } catch {
    return 0;
  }
}

export class WatchedFiles {
  /** While the game does not load, any source file near it may be the one that is missing. */
  isBroken = false;
  readonly #project: Project;
  readonly #imported = new Set<string>();
  #seen = new Map<string, number>();
  #lookedAt = Infinity;
  #loadedFrom = Infinity;

  constructor(project: Project) {
    this.#project = project;
  }

  /** Adds what a load has read. Libraries are covered by the lock file. */
  add(files: readonly string[]): void {
    const folder = dirname(this.#project.game) + sep;
    const isLibrary = (file: string): boolean =>
      file.includes(`${sep}node_modules${sep}`) || file.startsWith(join(packageRoot, "dist"));
    for (const file of files) if (file.startsWith(folder) || !isLibrary(file)) this.#imported.add(file);
  }

  /** Whether a load has read this file. */
  isImported(file: string): boolean {
    return this.#imported.has(file);
  }

  /** Notes that a load begins. A file that it reports later may have changed since. */
  loading(): void {
    this.#loadedFrom = this.#lookedAt;
  }

  /** Whether anything has changed since the last call. */
  look(): boolean {
    const { game, folder, isBehindVite } = this.#project;
    const { backends, config, web } = partsOf(game);
    const project = [".env", "tsconfig.json", "package-lock.json"].map((name) => join(folder, name));
    const nearby = this.isBroken ? filesUnder(dirname(game)).filter((file) => SOURCE.test(file)) : [];
    const page = isBehindVite ? [] : filesUnder(web);
    const files = [game, ...backends, config, ...project, ...this.#imported, ...page];
    const before = this.#seen;
    this.#lookedAt = Date.now();
    this.#seen = new Map([...files, ...nearby].map((file) => [file, changedAt(file)]));
    return [...this.#seen].some(([file, time]) =>
      before.has(file) ? before.get(file) !== time : time >= this.#loadedFrom,
    );
  }
}
