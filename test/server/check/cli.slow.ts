import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { openStore } from "../../../server/stores/open.ts";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { examplesOf } from "../../support/doc-examples.ts";
import { writeFiles } from "../../support/files.ts";
import { freePort } from "../../support/ports.ts";
import { ROOT, startCli } from "../../support/process.ts";
import { inStore } from "../../support/stored.ts";
import { onEachStore } from "../../support/stores.ts";
import { stored } from "./rules.ts";

const { "before.ts": BEFORE, "after.ts": AFTER } = examplesOf("guides/check.md");
const RENAMED = BEFORE.replace("coins", "gold");
const MANUAL = readFileSync(join(ROOT, "docs/guides/check.md"), "utf8");
const [DANGER, TABLE] = Array.from(MANUAL.matchAll(/^```text\n(.*?)^```/gms), ([, text]) => text);
const PLAYERS = [stored("ann", { coins: 5 }), stored("bob", { coins: 7 })];

function project(mongoUri) {
  const cwd = writeFiles(tempDir(), { "game.ts": BEFORE });
  const where = { game: "farm", dataDir: join(cwd, "data"), mongoUri };
  const env = { DATA_DIR: where.dataDir, MONGO_URI: mongoUri ?? "", LOG_LEVEL: "warn" };
  return {
    cwd,
    edit: (rules) => writeFiles(cwd, { "game.ts": rules }),
    /** Runs the command line, expects this status, and gives the output. */
    async cli(status, ...args) {
      const cli = startCli(args, { cwd, env });
      assert.equal(await cli.exited, status, cli.output());
      return cli.output();
    },
    async start(command) {
      const server = startCli([command, "."], { cwd, env: { ...env, PORT: await freePort() } });
      afterTest(() => server.end("SIGTERM"));
      await server.printed(/Metaroom serves/);
      return server;
    },
    async fill(items) {
      const store = await openStore(where);
      await store.restore(items).finally(() => store.close());
    },
    contents: () =>
      inStore(where, async (store) => {
        const items = [];
        for await (const item of store.dump()) if (item.note?.kind !== "server") items.push(item);
        return items;
      }),
  };
}

describe("metaroom check", () => {
  it("guards a project with a snapshot alone", async () => {
    const { cwd, cli, edit } = project();
    const snapshot = () => readFileSync(join(cwd, "game.snapshot.json"), "utf8");
    assert.match(await cli(1, "check"), /nothing to compare.*--update/);
    await cli(0, "check", "--update");
    const first = snapshot();
    edit(RENAMED);
    assert.match(
      await cli(1, "check", "--update"),
      /"coins".*1 danger\. game.snapshot.json was not written/s,
    );
    edit(AFTER.replace("version: 2", "version: 3"));
    assert.match(await cli(1, "check"), /needs the function migrations\[3\]/);
    edit(AFTER);
    assert.match(await cli(0, "check"), /No store was read.*No danger\. Run metaroom check --update/s);
    assert.match(await cli(1, "check", "--store"), /There is no data/);
    assert.deepEqual([snapshot(), existsSync(join(cwd, "data"))], [first, false]);
  });

  it("leaves the embedded store's file as it is, and prints stored text as text", async () => {
    const { cwd, cli, edit, fill } = project();
    await fill([stored("\u202Eann", { coins: 1, "\x1b[2J\n\x9b": 1 })]);
    const bytes = () => readFileSync(join(cwd, "data/farm/store.mdb"));
    const before = bytes();
    edit(AFTER);
    const output = await cli(1, "check");
    assert.match(output, /"\\u001b\[2J\\n\\u009b".*\n.*"profile:\\u202eann"/);
    assert.ok(bytes().equals(before));
  });

  it("warns at each reload of dev", async () => {
    const { edit, start } = project();
    const dev = await start("dev");
    edit(RENAMED);
    await dev.printed(/endanger stored data.*Reloaded/s);
    edit(`${RENAMED}\nconsole.log("once more");`);
    await dev.printed(/once more.*endanger stored data.*coins.*migrate, or delete data\//s);
  });
});

onEachStore(
  "metaroom check",
  (mongoUri) => {
    it("prints what the manual shows, beside a running server and from an export, and writes nothing", async () => {
      const { cwd, cli, edit, fill, start, contents } = project(mongoUri());
      await fill(PLAYERS);
      await start("serve");
      const before = await contents();
      edit(RENAMED);
      const output = await cli(1, "check", "--store");
      assert.ok(output.includes(DANGER), output);
      assert.match(output, /Checked 1 document so far.*It last ran build \w+/s);
      await cli(0, "export", ".", "all.jsonl.gz");
      assert.ok((await cli(1, "check", "--from", "all.jsonl.gz")).includes(DANGER));
      writeFiles(cwd, { "cut.jsonl.gz": readFileSync(join(cwd, "all.jsonl.gz")).subarray(0, -20) });
      edit(AFTER);
      assert.match(await cli(1, "check", "--from", "cut.jsonl.gz"), /Cannot read cut.jsonl.gz/);
      assert.ok((await cli(0, "check")).includes(TABLE));
      assert.deepEqual(await contents(), before);
    });

    it("warns at every start until the danger is accepted", async () => {
      const { cli, edit, start } = project(mongoUri());
      async function warns() {
        const server = await start("serve");
        await server.end("SIGTERM");
        return /coins.*endanger stored data/.test(server.output());
      }
      assert.equal(await warns(), false);
      edit(RENAMED);
      assert.deepEqual([await warns(), await warns()], [true, true]);
      await cli(1, "check");
      assert.match(await cli(0, "check", "--accept"), /Accepted 1 danger/);
      assert.match(await cli(0, "check"), /accepts 1 finding/);
      assert.equal(await warns(), false);
    });
  },
  { replicaSet: true },
);
