import assert from "node:assert/strict";
import { createReadStream, readFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { memoryStore } from "../../../server/stores/memory.ts";
import { openStore } from "../../../server/stores/open.ts";
import { exportData, importData } from "../../../server/stores/transfer.ts";
import { tempDir } from "../../support/cleanup.ts";
import { startMongod } from "../../support/mongod.ts";
import { describeWith } from "../../support/needs.ts";
import { at, closed, create, dumpOf, note, setGold } from "./fixtures.ts";

const game = "shop";

async function fill(store, count) {
  const state = JSON.parse('{"gold":1,"text":"é😀\\u2028\\n","__proto__":{"_bsontype":"x"},"empty":{}}');
  await store.commit(Array.from({ length: count }, (_, key) => [create(at(key), state)]));
  await store.commit([[setGold(at(0), 1, 2)], [create(at("0", "match"), [], { wakeAt: 7, extra: true })]]);
  await store.putNote(note("ban", "1", "ann", { "a.b": null }));
  return store;
}

async function exported(store) {
  const stream = new PassThrough();
  return (await Promise.all([text(stream), exportData(store, stream, { game })]))[0];
}

describe("importing", () => {
  let source, file;
  before(async () => (file = await exported((source = await fill(memoryStore(), 600)))));
  const load = (store, content, options = {}) =>
    importData(store, Readable.from([content]), { game, ...options });

  it("reads characters that are split between chunks", async () => {
    const small = await fill(memoryStore(), 1);
    const bytes = [...Buffer.from(await exported(small))].map((byte) => Buffer.of(byte));
    const store = memoryStore();
    await importData(store, Readable.from(bytes), { game });
    assert.deepEqual(await dumpOf(store), await dumpOf(small));
  });

  it("takes the manual's example, and exports it the same", async () => {
    const manual = readFileSync(new URL("../../../docs/contributing/formats.md", import.meta.url), "utf8");
    const [example] = /^\{"metaroom"[^`]*/m.exec(manual);
    const store = memoryStore();
    await load(store, example);
    assert.equal(await exported(store), example);
  });

  const damages = {
    "an empty file": [() => "", /no Metaroom export/],
    "a file cut in a line": [() => file.slice(0, -60), /line 603 is damaged or cut short/],
    "a file cut between lines": [() => file.slice(0, file.indexOf('{"end"')), /closing line is missing/],
    "a missing line": [() => file.split("\n").toSpliced(5, 1).join("\n"), /600 entities.*should have 601/],
    "two files in one": [() => file + file, /follows the closing line/],
    "another game": [() => file.replace(game, "farm"), /"farm", not "shop"/],
    "a newer file": [() => file.replace('"version":1', '"version":2'), /Upgrade/],
    "a newer document": [() => file.replace('"format":1', '"format":99'), /format 99.*Upgrade/],
    "a bad type": [() => file.replace('"match"', '"_notes"'), /line 602 is damaged/],
  };
  for (const [name, [content, message]] of Object.entries(damages)) {
    it(`refuses ${name} and stores nothing`, async () => {
      const store = memoryStore();
      await assert.rejects(load(store, content()), { code: "INVALID_VALUE", message });
      assert.deepEqual(await dumpOf(store), []);
    });
  }

  it("passes on the error of a file that is not there", async () => {
    const stream = createReadStream(join(tempDir(), "none"));
    await assert.rejects(importData(memoryStore(), stream, { game }), { code: "ENOENT" });
  });

  it("overwrites only when told to", async () => {
    const store = memoryStore();
    await store.commit([[create(at(0), "mine")]]);
    await assert.rejects(load(store, file), /already holds data/);
    assert.equal((await store.load(at(0))).state, "mine");
    await load(store, file, { overwrite: true });
    assert.deepEqual(await dumpOf(store), await dumpOf(source));
  });
});

for (const replicaSet of [false, true]) {
  describeWith(
    ["mongod"],
    `moving data through a ${replicaSet ? "replica set" : "standalone server"}`,
    () => {
      let mongod;
      before(async () => (mongod = await startMongod({ replicaSet })));
      after(() => mongod?.stop());

      it("goes from the embedded store to MongoDB and back unchanged, with progress", async () => {
        const open = (mongoUri?) => closed(openStore({ game, dataDir: tempDir(), mongoUri }));
        const stores = [await fill(await open(), 1200), await open(mongod.uri), await open()];
        for (const index of [1, 2]) {
          const stream = new PassThrough();
          const progress = [[], []];
          const options = (side) => ({ game, onProgress: (counts) => progress[side].push(counts.entities) });
          const counts = await Promise.all([
            exportData(stores[index - 1], stream, options(0)),
            importData(stores[index], stream, options(1)),
          ]);
          assert.deepEqual(counts, Array(2).fill({ entities: 1201, notes: 1 }));
          assert.deepEqual(progress, Array(2).fill([500, 1000, 1201]));
          assert.deepEqual(await dumpOf(stores[index]), await dumpOf(stores[0]));
          assert.deepEqual(await stores[index].due(7, 9), [at("0", "match")]);
          await assert.rejects(importData(stores[index], Readable.from([]), { game }), /already holds data/);
        }
      });
    },
  );
}
