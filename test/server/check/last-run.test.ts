import assert from "node:assert/strict";
import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { MAX_RUNS, readRuns, recordRun } from "../../../server/start/last-run.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { exportData, importData } from "../../../server/stores/transfer.ts";

const ANN = { type: "profile", key: "ann", document: { format: 1, revision: 1, writer: "w", state: {} } };
let time = 0;

async function start(store, build, field = "coins", logged = []) {
  const profile = defineEntity("profile", { state: schema({ [field]: t.int32() }, "Farm") });
  const note = (_fields, message) => logged.push(message);
  const rules = { game: defineGame({ name: "farm", profile }), build, log: { info: note, warn: note } };
  return (await recordRun(store, rules, ++time)).hasRunOtherBuilds;
}

const buildsOf = async (store) => (await readRuns(store)).map(({ build }) => build);

describe("The store's record of its rules", () => {
  it("knows for good that another build has run", async () => {
    const store = memoryStore();
    const answers = [await start(store, "a")];
    await store.restore([ANN]);
    for (const build of ["a", "b", "b", "a"]) answers.push(await start(store, build));
    assert.deepEqual(answers, [false, false, true, true, true]);
    assert.deepEqual(await buildsOf(store), ["a"]);
  });

  it("takes entities from before the record for those of another build", async () => {
    const store = memoryStore();
    await store.restore([ANN]);
    assert.deepEqual([await start(store, "a"), await start(store, "a")], [true, true]);
  });

  it("keeps the new rules when an old process restarts, also at the same moment", async () => {
    const store = memoryStore();
    await start(store, "old");
    await Promise.all([start(store, "new", "gold"), start(store, "old")]);
    assert.deepEqual(await buildsOf(store), ["old", "new"]);
  });

  it("forgets the oldest beyond its limit, and says so", async () => {
    const [store, logged] = [memoryStore(), []];
    for (let n = 0; n <= MAX_RUNS; n++) await start(store, `b${n}`, `field${n}`, logged);
    const builds = await buildsOf(store);
    assert.deepEqual([builds.length, builds.at(-1), logged.length], [MAX_RUNS, "b1", 1]);
  });

  it("leaves a newer Metaroom's record alone, and lets the server start", async () => {
    const [store, logged] = [memoryStore(), []];
    const note = { format: 1, kind: "rules", id: "x", body: { version: 2 } };
    await store.putNote(note);
    assert.equal(await start(store, "a", "coins", logged), true);
    assert.deepEqual([await store.listNotes("rules"), logged.length], [[note], 1]);
    await assert.rejects(readRuns(store), /version 2.*Upgrade Metaroom/);
  });

  it("travels with an export, into a store on which a server has only started", async () => {
    const [from, to, pipe] = [memoryStore(), memoryStore(), new PassThrough()];
    await start(from, "live");
    await start(to, "trial", "gold");
    const [exported] = await Promise.all([text(pipe), exportData(from, pipe, { game: "farm" })]);
    await importData(to, Readable.from([exported]), { game: "farm" });
    assert.deepEqual(await buildsOf(to), ["live"]);
  });
});
