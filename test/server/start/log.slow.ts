import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import lab from "../../fixtures/lab.ts";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { freePort } from "../../support/ports.ts";
import { CLI, FROM_SOURCE, ROOT } from "../../support/process.ts";
import { join } from "../../support/server.ts";
import { until } from "../../support/until.ts";

/** Node with both standard streams on `target`: a file's path, or a pipe that nobody reads until `read`. */
function startNode(args, target, options = {}) {
  const stdio = target === "pipe" ? target : openSync(target, "a");
  const child = spawn(process.execPath, args, { ...options, stdio: ["ignore", stdio, stdio, "ipc"] });
  if (stdio !== "pipe") closeSync(stdio);
  const exited = once(child, "exit").then(([code]) => code);
  afterTest(() => (child.kill("SIGKILL"), exited));
  let text = "";
  return {
    child,
    exited,
    read: () => child.stdout.on("data", (chunk) => (text += chunk)),
    lines: () => (stdio === "pipe" ? text : readFileSync(target, "utf8")).split("\n").slice(0, -1),
    order: (...order) => (child.send(order), once(child, "message").then(([{ result }]) => result)),
  };
}

const startLogger = (target) => startNode([...FROM_SOURCE, `${ROOT}test/server/start/log/logger.ts`], target);
const logFile = () => joinPath(tempDir(), "log");

// These tests use /dev/full, and prlimit in place of a full disk.
(process.platform === "linux" ? describe : describe.skip)("The log", () => {
  const TROUBLES = {
    "a full disk": ["/dev/full", () => {}],
    "a closed pipe": ["pipe", ({ stdout, stderr }) => (stdout.destroy(), stderr.destroy())],
    "a pipe that nobody reads": ["pipe", () => {}],
  };
  for (const [trouble, [target, cause]] of Object.entries(TROUBLES)) {
    it(`lets a server play on and stop cleanly with ${trouble}`, async () => {
      const [port, cwd] = [await freePort(), tempDir()];
      const args = [CLI, "serve", `${ROOT}test/fixtures/lab.ts`];
      const { child, exited } = startNode(args, target, { cwd, env: { PATH: process.env.PATH, PORT: port } });
      cause(child);
      await once(child, "message");
      const session = await join(lab, { url: `http://127.0.0.1:${port}` });
      const { commands } = session.profile;
      for (let round = 0; round < 300; round++)
        await assert.rejects(commands.editOnServer({ edits: [], ending: "throw" }), {
          code: "COMMAND_FAILED",
        });
      assert.equal(await commands.count(), 1);
      child.kill("SIGTERM");
      assert.equal(await exited, 0);
    });

    it(`outlasts a flood of lines and prints, also from a worker, with ${trouble}`, async () => {
      const logger = startLogger(target);
      cause(logger.child);
      // A child that inherits a pipe makes it blocking.
      assert.equal(await logger.order("spawnChild"), 0);
      await logger.order("log", 5000, 1000);
      for (let round = 0; round < 3; round++) await logger.order("print", 2000);
      assert.equal(await logger.order("writeFromWorker"), false);
      logger.child.send(["exit"]);
      assert.equal(await logger.exited, 3);
    });
  }

  it("goes on when the disk has room again, and says how many lines were lost", async () => {
    const logger = startLogger(logFile());
    const limit = (bytes) => execFileSync("prlimit", [`--pid=${logger.child.pid}`, `--fsize=${bytes}:`]);
    await logger.order("log", 1);
    limit(logger.lines()[0].length + 11);
    await logger.order("log", 7);
    limit("unlimited");
    await until(() => logger.lines().length === 3);
    await logger.order("log", 1);
    const [first, torn, notice, next] = logger.lines();
    assert.deepEqual([JSON.parse(first).n, torn.length, JSON.parse(next).n], [0, 10, 8]);
    assert.match(JSON.parse(notice).msg, /^7 log lines were lost/);
  });

  it("keeps a bounded backlog for a reader that is behind, and counts the rest", async () => {
    const logger = startLogger("pipe");
    await logger.order("log", 20_000, 1000);
    logger.read();
    await until(() => logger.lines().at(-1)?.includes('"lost"'));
    const lines = logger.lines().map((line) => JSON.parse(line));
    const { lost } = lines.pop();
    assert.deepEqual(
      lines.map(({ n }) => n),
      [...lines.keys()],
    );
    assert.equal(lines.length + lost, 20_000);
    assert.ok(lines.length > 3000 && lines.length < 6000, `${lines.length} lines were kept`);
  });

  for (const [ending, status] of [
    ["exit", 3],
    ["crash", 1],
  ]) {
    it(`has the last line before the process's ${ending}`, async () => {
      const logger = startLogger(logFile());
      logger.child.send([ending]);
      assert.equal(await logger.exited, status);
      assert.equal(JSON.parse(logger.lines()[0]).msg, "Last words");
    });
  }

  it("takes a line from a worker while the main thread is blocked", async () => {
    const logger = startLogger(logFile());
    assert.equal(await logger.order("writeFromWorker"), true);
    assert.deepEqual(logger.lines(), ['{"msg":"From a worker"}']);
  });
});
