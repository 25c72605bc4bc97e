/** A user's project that has one version of Metaroom installed, and the game in `../game/`. */
import assert from "node:assert/strict";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterTest } from "../../support/cleanup.ts";
import { writeFiles } from "../../support/files.ts";
import { ROOT, start, type Started } from "../../support/process.ts";
import { RELEASES } from "../releases.ts";
import { BUILD_LIMIT_MS, buildRelease } from "./build-release.ts";

export type Env = Record<string, string | number | undefined>;

const LIBRARIES = ["@colyseus/schema", "@types/node", "fast-check", "tsx", "zod"];

export class Project {
  readonly folder = mkdtempSync(join(tmpdir(), "metaroom-project-"));
  /** The built checkout that the project's Metaroom comes from. */
  readonly checkout: string;
  /** That checkout's package.json. */
  readonly manifest;

  constructor(checkout: string) {
    this.checkout = checkout;
    // Mocha runs with the condition "metaroom-source". Without it, imports lead to dist/, as a user's do.
    this.manifest = JSON.parse(readFileSync(join(checkout, "package.json"), "utf8"), (key, value) =>
      key === "metaroom-source" ? undefined : value,
    );
    writeFiles(this.folder, {
      "package.json": '{ "type": "module" }',
      "node_modules/metaroom/package.json": JSON.stringify(this.manifest),
    });
    this.#link("dist", "node_modules/metaroom/dist");
    for (const name of LIBRARIES) this.#link(`node_modules/${name}`, `node_modules/${name}`);
    cpSync(join(import.meta.dirname, "../game"), this.folder, { recursive: true });
    // Once any test has loaded a game into this process, the name "metaroom" leads to today's source from every file.
    // So the modules that are loaded here name the project's own Metaroom by its path.
    for (const file of readdirSync(this.folder).filter((name) => name.endsWith(".js"))) {
      const source = readFileSync(join(this.folder, file), "utf8").replace(
        /from "metaroom(.*?)"/g,
        (_, entry) => `from "../node_modules/metaroom/${this.manifest.exports[`.${entry}`].default}"`,
      );
      writeFiles(this.folder, { [`in-process/${file}`]: source });
    }
  }

  /** Loads one of the project's modules into this process. */
  import(file: string) {
    return import(pathToFileURL(join(this.folder, "in-process", file)).href);
  }

  /** Starts Node in the project. The process is killed after the current test. */
  node(args: string[], env: Env = {}): Started {
    const started = start(process.execPath, ["--import", "./shift-clock.js", ...args], {
      cwd: this.folder,
      env,
    });
    afterTest(() => started.end("SIGKILL"));
    return started;
  }

  /** Starts `metaroom ARGS`. */
  cli(args: string[], env: Env = {}): Started {
    return this.node([join(this.checkout, this.manifest.bin.metaroom), ...args], env);
  }

  #link(from: string, to: string): void {
    mkdirSync(dirname(join(this.folder, to)), { recursive: true });
    symlinkSync(join(this.checkout, from), join(this.folder, to));
  }
}

/** Waits for a process to succeed, and returns what it printed. */
export async function outputOf(started: Started): Promise<string> {
  assert.equal(await started.exited, 0, started.output());
  return started.output();
}

export interface Projects {
  release: Project;
  today: Project;
}

/** Declares a suite for each release. Its tests find a project on that release, and one on today's build. */
export function forEachRelease(title: string, suite: (projects: Projects) => void): void {
  for (const commit of RELEASES) {
    describe(`Release ${commit.slice(0, 7)}: ${title}`, () => {
      const projects = {} as Projects;
      before(async function () {
        this.timeout(BUILD_LIMIT_MS);
        projects.release = new Project(await buildRelease(commit));
        projects.today = new Project(ROOT);
      });
      after(() => {
        for (const { folder } of Object.values(projects)) rmSync(folder, { recursive: true, force: true });
      });
      suite(projects);
    });
  }
}
