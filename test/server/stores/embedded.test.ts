import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { on, once } from "node:events";
import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { open as openLmdb } from "lmdb";
import { openTables } from "../../../server/stores/embedded-tables.ts";
import { EntityWriter } from "../../../server/stores/embedded-writer.ts";
import { openEmbeddedStore } from "../../../server/stores/embedded.ts";
import { tempDir } from "../../support/cleanup.ts";
import { until } from "../../support/until.ts";
import { at, closed, create, dumpOf, patch, setGold } from "./fixtures.ts";

describe("the embedded store's folder", () => {
  const children = [];
  let dataDir;
  beforeEach(() => void (dataDir = tempDir()));
  afterEach(() => Promise.all(children.splice(0).map(kill)));
  const open = (options = {}) => closed(openEmbeddedStore({ dataDir, game: "game", ...options }));
  const states = async (store) => (await dumpOf(store)).map(({ key, document }) => [key, document.state]);

  function start(mode, setup = "") {
    const script = fileURLToPath(new URL("child.ts", import.meta.url));
    const command = [process.execPath, "--expose-gc", "--import=tsx", script, mode, dataDir];
    const child = spawn("sh", ["-c", `${setup} exec "$@"`, "sh", ...command], {
      stdio: ["ignore", "ignore", setup ? "ignore" : "inherit", "ipc"],
    });
    children.push(child);
    const messages = on(child, "message");
    const ended = once(child, "close").then((how) => Promise.reject(new Error(`The child ended: ${how}`)));
    ended.catch(() => {});
    return Object.assign(child, {
      next: async () => (await Promise.race([messages.next(), ended])).value[0],
    });
  }

  async function kill(child) {
    if (child.kill("SIGKILL")) await once(child, "exit");
  }

  it("keeps games apart, and is refused to a second store of this process", async () => {
    const first = await open();
    await first.commit([[create(at("ann"), 1)]]);
    assert.deepEqual(await dumpOf(await open({ game: "other" })), []);
    await assert.rejects(open(), { code: "START_FAILED", message: /in use by process \d+.*DATA_DIR/ });
    const rival = start("hold");
    await rival.next();
    rival.send("go");
    assert.match(await rival.next(), /in use/);
    await first.close();
    await assert.rejects(first.load(at("ann")), { code: "UNAVAILABLE" });
    assert.deepEqual(await states(await open()), [["ann", 1]]);
  });

  it("goes to one of several racing processes, also right after a kill @slow", async () => {
    for (let round = 0; round < 2; round++) {
      const racers = [start("hold"), start("hold"), start("hold")];
      await Promise.all(racers.map((racer) => racer.next()));
      for (const racer of racers) racer.send("go");
      const answers = await Promise.all(racers.map((racer) => racer.next()));
      const winner = racers[answers.indexOf("opened")];
      assert.equal(
        answers.filter((answer) => answer.includes(`process ${winner.pid}.`)).length,
        2,
        `${answers}`,
      );
      await kill(winner);
    }
  });

  it("names a folder that cannot be used, a missing one, a foreign file and a newer layout", async () => {
    const refused = (options, message) => assert.rejects(open(options), { code: "START_FAILED", message });
    writeFileSync(join(dataDir, "file"), "");
    await refused({ dataDir: join(dataDir, "file") }, /Make it writable/);
    await refused({ readOnly: true }, /no data/);
    await refused({ game: "../up" }, /cannot be stored/);
    await (await open()).close();
    const path = join(dataDir, "game", "store.mdb");
    const raw = openLmdb({ path, overlappingSync: false });
    await raw
      .openDB({ name: "meta", keyEncoding: "binary", encoding: "string" })
      .put(Buffer.from("layout"), "2");
    await raw.close();
    for (const readOnly of [false, true]) await refused({ readOnly }, /layout 2.*Upgrade/);
    writeFileSync(path, "not a database ".repeat(2000));
    for (const readOnly of [false, true]) await refused({ readOnly }, /not an LMDB file.*backup/);
  });

  it("names a folder that it may not write to @slow", async () => {
    chmodSync(dataDir, 0o555);
    assert.match(await start("unprivileged").next(), /EACCES.*Make it writable/);
  });

  it("loses nothing confirmed to SIGKILL, and shows readers whole groups meanwhile @slow", async () => {
    function check(items, confirmed) {
      const [a, b] = items.map((item) => item.document);
      assert.ok(a.revision >= confirmed);
      const expected = Array.from({ length: a.revision - 1 }, (_, index) => index + 1);
      assert.deepEqual([a.state, b.state], [expected, expected]);
    }
    // The journal is cut after about 40 of these writes.
    for (const writes of [3, 41, 70]) {
      const child = start("count");
      let confirmed = await child.next();
      child.on("message", (revision) => (confirmed = Math.max(confirmed, revision)));
      const reader = await open({ readOnly: true });
      const seen = confirmed;
      check(await dumpOf(reader), seen);
      assert.ok((await reader.load(at("b"))).revision >= seen);
      await assert.rejects(reader.erase(at("a")), { code: "READ_ONLY" });
      for (let count = 0; count < writes; count++) await child.next();
      await kill(child);
      check(await dumpOf(reader), confirmed);
      await reader.close();
    }
  });

  it("does not replay patches onto a document that was erased or replaced since @slow", async () => {
    const child = start("replace");
    await child.next();
    await kill(child);
    const store = await open();
    assert.deepEqual(Object.fromEntries(await states(store)), { again: [], restored: ["new"] });
    assert.deepEqual((await store.load(at("restored"))).state, ["new"]);
  });

  it("forgets writes that the disk refused, and goes on @slow", async () => {
    const child = start("overflow", "ulimit -f 8000;");
    assert.deepEqual(await child.next(), ["rejected", "rejected", "stored", "stored"]);
    await kill(child);
    assert.deepEqual(Object.fromEntries(await states(await open())), { a: ["small"], b: ["again"] });
  });

  it("dumps one moment while writes go on, beside a writer in this process", async () => {
    const store = await open();
    await store.commit([[create(at("a"), { gold: 1 }), create(at("b"), { gold: 1 })]]);
    const reader = await open({ readOnly: true });
    const gold = [];
    for await (const { document } of reader.dump()) {
      gold.push(document.state.gold);
      await store.commit([[setGold(at("a"), 1, 0), setGold(at("b"), 1, 2)]]);
    }
    assert.deepEqual(gold, [1, 1]);
    assert.equal((await reader.load(at("b"))).state.gold, 2);
  });

  it("does not grow in memory with the entities that came and went, and keeps them all @slow", async () => {
    const child = start("churn");
    const [half, all] = await child.next();
    assert.ok(all - half < 3_000_000, `grew by ${all - half} bytes`);
    await kill(child);
    const patched = (await states(await open())).filter(([, state]) => state[0] === 1);
    assert.equal(patched.length, 100_000);
  });

  it("writes about as much for a patch to 10,000 items as to 10", async () => {
    async function written(count) {
      const tables = await openTables(tempDir(), false);
      const writer = new EntityWriter(tables);
      const items = Object.fromEntries(Array.from({ length: count }, (_, index) => [`item${index}`, index]));
      await writer.commit([[create(at("a"), items)]]);
      let characters = 0;
      for (const table of [tables.entities, tables.journal]) {
        const put = table.put.bind(table);
        table.put = (key, value) => ((characters += value.length), put(key, value));
      }
      for (let revision = 1; revision <= 300; revision++) {
        await writer.commit([[patch(at("a"), revision, { set: [[["state", "item1"], "x".repeat(2000)]] })]]);
      }
      await writer.close();
      assert.equal(tables.journal.getCount(), 0);
      await tables.close();
      return characters;
    }
    assert.ok((await written(10_000)) < 1.5 * (await written(10)));
  });

  it("empties its journal when left alone @slow", async () => {
    const tables = await openTables(dataDir, false);
    const writer = new EntityWriter(tables);
    await writer.commit([[create(at("a"), {})]]);
    await writer.commit([[setGold(at("a"), 1, 5)]]);
    assert.equal(tables.journal.getCount(), 1);
    await until(() => tables.journal.getCount() === 0);
    assert.deepEqual(await writer.load(at("a"), ({ state }) => state), { gold: 5 });
    await writer.close();
    await tables.close();
  });
});
