import assert from "node:assert/strict";
import { createWorld } from "metaroom/testing";
import { openStore } from "../../server/stores/open.ts";
import { fleetOf } from "../server/live-updates/fleet.ts";
import { at, closed, create, patient } from "../server/stores/fixtures.ts";
import { afterTest } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { useMongo } from "../support/stores.ts";
import { guild, indexes, rulesWith } from "./game.ts";

const NOT_READY = { code: "INDEX_NOT_READY" };
const gameWith = (declared) => rulesWith(declared).game;
const entriesOf = async (reader) => (await reader.list()).rows.map(({ key, value }) => [key, value]);

describe("an index on existing data", () => {
  /** A world without indexes, whose guilds have these fields. */
  async function worldOf(...guilds) {
    const logged = [];
    const keep = (fields) => void logged.push(fields);
    const world = await createWorld(gameWith({}), {
      log: { debug() {}, info() {}, warn: keep, error: keep },
    });
    afterTest(() => world.close());
    const set = (key, fields) => world.entity(guild.ref(key)).commands.set(fields);
    for (const [key, fields] of guilds.entries()) await set(key, fields);
    return { world, set, logged, deploy: (declared) => world.restart({ game: gameWith(declared) }) };
  }

  it("says that it is not ready, while commands go on, and then lists those who never came back too", async () => {
    const { world, set, deploy, logged } = await worldOf(
      ...Array.from({ length: 300 }, (_, key) => ({ score: key + 1 })),
    );
    await deploy({ score: indexes.score });
    await assert.rejects(world.index(guild, "score").list(), NOT_READY);
    await set(0, { score: 1000 });
    await world.restart();
    await world.advance(60_000);
    const { rows } = await world.index(guild, "score").list({ limit: 1000 });
    assert.deepEqual([rows.length, rows[0].key, rows[1].key, logged], [300, 0, 299, []]);
  });

  it("reports the duplicates of a unique value, which keep their state and play on", async () => {
    const { world, set, deploy, logged } = await worldOf({ name: "Ann" }, { name: "ann" }, { name: "Bob" });
    await deploy({ name: indexes.name });
    await world.advance(60_000);
    const [[holder], ...rest] = await entriesOf(world.index(guild, "name"));
    const other = 1 - holder;
    assert.deepEqual(rest, [[2, "bob"]]);
    assert.deepEqual(
      logged.map(({ entity, command }) => [entity, command]),
      [[`guild:${other}`, "@index.name"]],
    );
    assert.match(logged[0].err.message, new RegExp(`${holder} has the same value as ${other}`));
    await set(other, { gold: 5, name: "ANN" });
    await assert.rejects(set(other, { name: "Bob" }), { code: "TAKEN" });
    await set(holder, { name: "Zoe" });
    await world.restart();
    assert.equal((await world.entity(guild.ref(other)).read()).gold, 5);
    await world.advance(0);
    assert.deepEqual(await entriesOf(world.index(guild, "name")), [
      [other, "ann"],
      [2, "bob"],
      [holder, "zoe"],
    ]);
  });

  it("is filled again for a new version, readable meanwhile, and after rules without it have run", async () => {
    const { world, set, deploy } = await worldOf({ score: 1, gold: 7 }, { score: 2, gold: 3 });
    const listed = () => entriesOf(world.index(guild, "score"));
    await deploy({ score: indexes.score });
    await world.advance(60_000);
    const byGold = { score: { ...indexes.score, by: ({ state }) => state.gold, version: 2 } };
    await deploy(byGold);
    assert.equal((await listed()).length, 2);
    await world.advance(60_000);
    assert.deepEqual(await listed(), [
      [0, 7],
      [1, 3],
    ]);

    await deploy({});
    await set(1, { gold: 9 });
    await deploy(byGold);
    await world.advance(60_000);
    assert.deepEqual(await listed(), [
      [1, 9],
      [0, 7],
    ]);
  });

  it("starts afresh if its job is cancelled", async () => {
    const { world, deploy } = await worldOf(...Array.from({ length: 300 }, () => ({ score: 1 })));
    await deploy({ score: indexes.score });
    const [job] = (await world.jobs.list()).rows;
    assert.equal((await world.jobs.cancel(job.id)).status, "cancelled");
    await world.advance(60_000);
    assert.equal((await world.index(guild, "score").list({ limit: 1000 })).rows.length, 300);
  });

  it("waits for the last process without it, whose writes it would otherwise miss", async () => {
    const fleet = fleetOf();
    const old = await fleet.start("old", gameWith({}));
    await old.entity(guild.ref(1)).commands.set({ score: 1 });
    const next = await fleet.start("next", gameWith({ score: indexes.score }));
    const board = next.runtime.server.index(guild, "score");
    await next.advance(30_000);
    await assert.rejects(board.list(), NOT_READY);
    await old.entity(guild.ref(1)).commands.set({ score: 2 });
    await old.stop();
    await next.advance(30_000);
    assert.deepEqual(await entriesOf(board), [[1, 2]]);
  });

  it("is filled again after a process without it has come and gone, with no further start", async () => {
    const fleet = fleetOf();
    const next = await fleet.start("next", gameWith({ score: indexes.score }));
    const old = await fleet.start("old", gameWith({}));
    await old.entity(guild.ref(1)).commands.set({ score: 1 });
    await old.stop();
    await next.advance(60_000);
    assert.deepEqual(await entriesOf(next.runtime.server.index(guild, "score")), [[1, 1]]);
  });

  it("has the store make its own index at once, since loads look unique values up during the deploy", async () => {
    const fleet = fleetOf();
    const prepared = [];
    fleet.store.prepareIndex = async (type, slot) => {
      if (type === "profile") throw new Error("no rights");
      prepared.push(slot);
    };
    await fleet.start("old", gameWith({}));
    const next = await fleet.start("next", gameWith({ name: indexes.name }));
    await next.advance(5000);
    assert.deepEqual([prepared.length, next.logged.map(({ err }) => err.message)], [1, ["no rights"]]);
  });
});

describeWith(["mongod"], "a unique index on MongoDB", () => {
  const mongoUri = useMongo();

  it("can be made after two entities were listed under one value before it was there", async () => {
    const store = patient(await closed(openStore({ game: "ranked", mongoUri: mongoUri() })));
    const slot = "name:au";
    const holding = (key, sort) => [
      create(at(key), {}, { sortKeys: { [slot]: sort }, entries: { [slot]: "{}" } }),
    ];
    await store.commit([holding("a", "01"), holding("b", "01"), holding("c", "01"), holding("d", "02")]);
    await store.prepareIndex("profile", slot);
    const listed = await store.readIndex({ type: "profile", slot, from: "", before: "g" }, 9);
    const { entries, revision } = await store.load(at("c"));
    assert.deepEqual([listed.map(({ key }) => key), entries, revision], [["a", "d"], {}, 2]);
    assert.equal((await store.commit([holding("e", "01")]))[0].code, "TAKEN");
  });
});
