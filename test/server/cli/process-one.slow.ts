import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { SHOP, writeFiles } from "../../support/files.ts";
import { CLI, start } from "../../support/process.ts";

const UNSHARE = [[], ["--user", "--map-root-user"]]
  .map((rights) => [...rights, "--pid", "--fork", "--kill-child"])
  .find((args) => spawnSync("unshare", [...args, "true"]).status === 0);

(UNSHARE ? describe : describe.skip)("as process 1 of a container (needs the right to unshare --pid)", () => {
  function contained(cwd, ...args) {
    const env = { PORT: 0, DATA_DIR: "" };
    const started = start("unshare", [...UNSHARE, process.execPath, CLI, ...args], { cwd, env });
    afterTest(() => started.end("SIGKILL"));
    return started;
  }

  it("export and check read the store beside a server with the same id, and a second server is refused", async () => {
    const cwd = writeFiles(tempDir(), { "game.ts": SHOP });
    await contained(cwd, "serve", ".").printed(/"pid":1,.*Metaroom serves/s);
    for (const [status, expected, ...args] of [
      [0, /"format":.*Exported 0 entities and \d+ notes of shop/s, "export", ".", "-"],
      [0, /No danger/, "check"],
      [1, /is in use by process 1/, "serve", "."],
    ]) {
      const run = contained(cwd, ...args);
      assert.equal(await run.exited, status, run.output());
      assert.match(run.output(), expected);
    }
  });

  it("a server that is still starting ends on SIGTERM", async () => {
    const game = 'console.log("loading"); await new Promise((go) => setTimeout(go, 600_000));\nexport {};';
    const server = contained(writeFiles(tempDir(), { "game.ts": game }), "serve", ".");
    await server.printed(/loading/);
    const { pid } = server.child;
    process.kill(Number(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8")), "SIGTERM");
    assert.equal(await server.exited, 1);
  });
});
