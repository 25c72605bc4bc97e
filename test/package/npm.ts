/** Runs npm as a user would, on a copy of the working tree, outside the checkout. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, linkSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { afterTest, RUN_DIR, tempDir } from "../support/cleanup.ts";
import { writeFiles } from "../support/files.ts";
import { ROOT, start } from "../support/process.ts";
import { until } from "../support/until.ts";

/** For a test that installs, which depends on the registry. */
export const INSTALL_MS = 600_000;

const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.startsWith(ROOT));
const ENV = {
  PATH: [dirname(process.execPath), ...folders].join(delimiter),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  // npx must not fetch a package of our name when ours is missing.
  npm_config_yes: "false",
};

export const SCRATCH = join(realpathSync(RUN_DIR), "metaroom package");
mkdirSync(SCRATCH, { recursive: true });

/** Runs a command to its end, and gives its output. */
export async function run(cwd: string, [command, ...args]: string[], env = {}): Promise<string> {
  const started = start(command, args, { cwd, env: { ...ENV, ...env } });
  assert.equal(await started.exited, 0, `${command} ${args.join(" ")}:\n${started.output()}`);
  return started.output();
}

/** Starts a command that serves a game, for the current test. */
export async function serving(cwd: string, [command, ...args]: string[]) {
  const env = { ...ENV, PORT: 0, DATA_DIR: tempDir() };
  const started = start(command, args, { cwd, env, detached: true });
  const [, name, url] = await started.printed(/Metaroom serves (\S+) at (\S+)\s/);
  // As Ctrl-C does, this reaches the whole group: npm, its shell and the server.
  afterTest(() => (process.kill(-started.child.pid, "SIGINT"), started.exited));
  return { ...started, name, url };
}

/** Makes a file or folder once for all of Mocha's workers. The first to ask makes it, and the others wait. */
function once(name: string, make: () => Promise<string>): () => Promise<string> {
  const [claim, done] = ["claim", "done"].map((step) => join(SCRATCH, `${name}.${step}`));
  return async () => {
    if (isFirstToCreate(claim)) {
      const outcome = await make().then(
        (path) => ({ path }),
        (error) => ({ failure: error.stack }),
      );
      writeFileSync(claim, JSON.stringify(outcome));
      linkSync(claim, done);
    }
    await until(() => existsSync(done), INSTALL_MS);
    const { path, failure } = JSON.parse(readFileSync(done, "utf8"));
    return path ?? assert.fail(failure);
  };
}

function isFirstToCreate(file: string): boolean {
  try {
    writeFileSync(file, "", { flag: "wx" });
    return true;
  } catch (error) {
    if (error.code === "EEXIST") return false;
    throw error;
  }
}

/** A git repository with the working tree as its one commit. */
export const repository = once("repository", async () => {
  const folder = join(SCRATCH, "repository");
  const listed = execFileSync("git", ["ls-files", "-zco", "--exclude-standard"], {
    cwd: ROOT,
    encoding: "utf8",
  });
  for (const file of listed.split("\0"))
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  const settings = ["user.name=test", "user.email=test@example.test", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], ["commit", "--no-verify", "-m", "Copy"]])
    await run(folder, ["git", ...settings.flatMap((setting) => ["-c", setting]), ...args]);
  return folder;
});

/** A fresh clone after `npm install`. */
export const clone = once("clone", async () => {
  await run(SCRATCH, ["git", "clone", await repository(), "clone"]);
  await run(join(SCRATCH, "clone"), ["npm", "install"]);
  return join(SCRATCH, "clone");
});

/** What `npm pack` makes of the clone when its dist/ is stale. */
export const tarball = once("tarball", async () => {
  const stale = 'throw new Error("stale");';
  const folder = writeFiles(await clone(), { "dist/removed.js": stale, "dist/shared/index.js": stale });
  const output = await run(folder, ["npm", "pack", "--silent", "--pack-destination", SCRATCH]);
  return join(SCRATCH, output.trim());
});

/** A project with nothing but the tarball installed, and no install script run. */
export const installed = once("installed", async () => {
  const folder = writeFiles(join(SCRATCH, "installed"), { "package.json": "{}" });
  await run(folder, ["npm", "install", "--ignore-scripts", await tarball()]);
  return folder;
});
