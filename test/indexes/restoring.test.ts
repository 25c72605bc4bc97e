import assert from "node:assert/strict";
import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { openStore } from "../../server/stores/open.ts";
import { exportData, importData } from "../../server/stores/transfer.ts";
import { rigOf } from "../server/runtime/rig.ts";
import { closed } from "../server/stores/fixtures.ts";
import { tempDir } from "../support/cleanup.ts";
import { onEachStore } from "../support/stores.ts";
import { until } from "../support/until.ts";
import { guild, indexes, profile, rulesWith } from "./game.ts";

const { name, score, weekly } = indexes;
/** A duplicate is reported at each load, and a job may load it more than once. */
const reported = (logged) => [...new Set(logged.map(({ entity, err }) => `${entity} ${err?.code}`))];

onEachStore("indexes whose entities are written by no command", (mongoUri) => {
  const open = () => closed(openStore({ game: "ranked", dataDir: tempDir(), mongoUri: mongoUri() }));

  async function start(store, declared = { name, score }) {
    const rig = rigOf(rulesWith(declared).game, { store });
    await rig.runtime.indexes.filling.start();
    const set = (key, fields) => rig.entity(guild.ref(key)).commands.set(fields);
    const listed = async (index) =>
      (await rig.runtime.server.index(guild, index).list()).rows.map(({ key, value }) => `${key} ${value}`);
    const passUntil = (isThere) => until(async () => (await rig.advance(500), isThere()));
    const isFilled = async () => {
      const notes = await store.listNotes("index");
      return notes.length === 4 && notes.every(({ body }) => body.version === 1 && !body.job);
    };
    return { ...rig, set, listed, passUntil, filled: () => passUntil(isFilled) };
  }

  /** Plays these changes, each `[key, fields]`, and gives the lines of an export. */
  async function played(store, changes, declared?) {
    const { set, runtime } = await start(store, declared);
    for (const [key, fields] of changes) await set(key, fields);
    await runtime.stop();
    const stream = new PassThrough();
    const [lines] = await Promise.all([text(stream), exportData(store, stream, { game: "ranked" })]);
    return lines;
  }

  async function imported(store, lines, overwrite?) {
    await importData(store, Readable.from([Buffer.from(lines)]), { game: "ranked", overwrite });
    return start(store);
  }

  it("are ready at once after an import that has them, and filled after one that does not", async () => {
    const changes = [[1, { name: "a", score: 1 }]];
    const moved = await imported(await open(), await played(await open(), changes));
    assert.deepEqual(
      [await moved.listed("score"), (await moved.runtime.jobs.api.list()).rows],
      [["1 1"], []],
    );
    const store = await open();
    await played(store, []);
    const { listed, filled } = await imported(store, await played(await open(), changes, {}));
    await filled();
    assert.deepEqual([await listed("name"), await listed("score")], [["1 a"], ["1 1"]]);
  });

  it("list the entities that an import with overwrite leaves in place", async () => {
    const store = await open();
    await played(store, [[2, { score: 2 }]], {});
    const { listed, filled } = await imported(store, await played(await open(), [[1, { score: 1 }]]), true);
    await filled();
    assert.deepEqual(await listed("score"), ["2 2", "1 1"]);
  });

  it("give unique values back to their holders in an earlier export, and report who has one since", async () => {
    const store = await open();
    const named = (...pairs) => pairs.map(([key, name]) => [key, { name }]);
    const earlier = await played(store, named([1, "a"], [2, "b"], [3, "c"]));
    await played(store, named([1, ""], [2, "a"], [1, "b"], [3, ""], [4, "c"], [5, "e"]));
    const { listed, set, filled, logged } = await imported(store, earlier, true);
    assert.deepEqual(await listed("name"), ["1 a", "2 b", "3 c", "5 e"]);
    await assert.rejects(set(5, { name: "a" }), { code: "TAKEN" });
    await filled();
    assert.deepEqual(reported(logged), ["guild:4 TAKEN"]);
  });

  it("take an export that caught a unique value with two holders", async () => {
    const lines = await played(await open(), [[1, { name: "a" }]]);
    const twice = lines
      .replace(/^.*"key":1,.*\n/m, (line) => line + line.replace('"key":1', '"key":2'))
      .replace('"entities":1', '"entities":2');
    const { listed, filled, logged } = await imported(await open(), twice);
    await filled();
    assert.deepEqual([await listed("name"), reported(logged)], [["1 a"], ["guild:2 TAKEN"]]);
  });

  it("follow a restored backup, though nobody uses the entity", async () => {
    const store = await open();
    const { set, listed, passUntil, runtime } = await start(store);
    const address = { type: "guild", key: 1 };
    for (const [index, later] of [{ score: 9 }, { gold: 9 }].entries()) {
      await set(1, { score: 1, gold: index });
      await runtime.backups.keep(address, await store.load(address), "migration");
      await set(1, later);
      const { value: backup } = await runtime.backups.each(address).next();
      await runtime.calls.restore({ ...address, id: backup.id });
      await passUntil(async () => (await store.load(address)).wakeAt === undefined);
      assert.deepEqual(await listed("score"), ["1 1"]);
    }
  });

  it("lose an erased player, also from past seasons and from counted ranks", async () => {
    const rig = rigOf(rulesWith({ name, weekly }).game, { store: await open(), rankBlockSize: 2 });
    await rig.runtime.indexes.filling.start();
    const players = [];
    for (const id of "abcde") {
      players.push(await rig.connect(id));
      await players.at(-1).call("set", { name: id, weekly: 9 - players.length });
    }
    await players[0].call("set", { week: 2 });
    const board = (season) => rig.runtime.server.index(profile, "weekly", { season, group: "eu" });
    assert.equal(await board(1).rank("e"), 5);
    await rig.runtime.server.erasePlayer("a");
    assert.deepEqual([await board(1).rank("e"), await board(2).list()], [4, { rows: [] }]);
    assert.equal(await players[1].call("set", { name: "a" }), undefined);
  });
});
