import assert from "node:assert/strict";
import { schema } from "@colyseus/schema";
import { defineEntity, defineGame, secret, t } from "metaroom";
import { z } from "zod";
import { memoryStore } from "../../server/stores/memory.ts";
import { fleetOf } from "../server/live-updates/fleet.ts";
import { rigOf } from "../server/runtime/rig.ts";
import { until } from "../support/until.ts";
import { game, guild, indexes, Profile, profile, rulesWith } from "./game.ts";

function rigWith(index, options?) {
  const rig = rigOf(rulesWith({ only: index }).game, options);
  const set = (key, fields) => rig.entity(guild.ref(key)).commands.set(fields);
  const values = async () =>
    (await rig.runtime.server.index(guild, "only").list()).rows.map(({ value }) => value);
  return { ...rig, set, values };
}

describe("an index's declaration", () => {
  const by = () => 1;
  for (const [index, message] of [
    [{}, /"by" must be a synchronous function/],
    [{ by, uniqe: true }, /has no option "uniqe"/],
    [{ by, order: "down" }, /"order" must be "asc", "desc"/],
    [{ by, access: "owner" }, /"access" must be "open" or a function/],
    [{ by, unique: true, season: by }, /cannot be unique and have seasons/],
  ]) {
    it(`is refused at the start: ${message.source}`, () =>
      assert.throws(() => rigWith(index), { code: "BAD_DEFINITION", message }));
  }
});

describe("an index's functions", () => {
  const failures = {
    "an over-long value": [
      () => "é".repeat(129),
      "LIMIT_EXCEEDED",
      /256 bytes of text at most, not 1 and 258/,
    ],
    "a value that is not finite": [() => [1, 0 / 0], "INVALID_VALUE", /holds NaN/],
    "a value of another type": [() => null, "INVALID_VALUE", /holds null/],
    "a throw": [() => JSON.parse("{"), "COMMAND_FAILED", /The index "only" of "guild" failed: .*JSON/],
  };
  for (const [name, [fail, code, message]] of Object.entries(failures)) {
    it(`fail the command with no trace at ${name}`, async () => {
      const { set, values, entity, logged } = rigWith({
        by: ({ state }) => (state.level === 13 ? fail() : state.level),
      });
      await set(1, { level: 1 });
      await assert.rejects(set(1, { level: 13, gold: 5 }), { code, message });
      assert.deepEqual(
        [await values(), (await entity(guild.ref(1)).read()).gold, logged.length],
        [[1], 0, 1],
      );
    });
  }

  it("do not lock out an entity whose stored state they fail on", async () => {
    const store = memoryStore();
    const before = rigWith({ by: ({ state }) => state.level }, { store });
    await before.set(1, { level: 13 });
    await before.runtime.stop();
    const by = ({ state }) => (state.level >= 13 ? JSON.parse("{") : state.level);
    const { set, values, logged } = rigWith({ by }, { store });
    await set(1, { level: 14 });
    assert.deepEqual([await values(), logged.map(({ command }) => command)], [[13], ["@index.only"]]);
    await set(1, { level: 2 });
    await assert.rejects(set(1, { level: 13 }), { code: "COMMAND_FAILED" });
    assert.deepEqual(await values(), [2]);
  });

  it("cannot show players a hidden field unless they say so, nor change the state", async () => {
    for (const leak of [{ by: ({ state }) => state.email }, { by: () => 1, row: ({ state }) => state }]) {
      const isListed = ({ state }) => (state.level ? 1 : undefined);
      const index = { ...leak, by: (context) => isListed(context) && leak.by(context), access: "open" };
      await assert.rejects(rigWith(index).set(1, { level: 1 }), {
        code: "BAD_DEFINITION",
        message: /hidden field/,
      });
    }
    const { set, values, entity } = rigWith({
      by: ({ state }) => (state.gold++, state.email),
      access: "open",
      reveals: true,
    });
    await set(1, { email: "a" });
    assert.deepEqual([await values(), (await entity(guild.ref(1)).read()).gold], [["a"], 0]);
  });

  it("do not show players the entries that were made while only the server could read them", async () => {
    const store = memoryStore();
    const before = rigWith(indexes.email, { store });
    await before.set(1, { email: "ann@example.com" });
    await before.runtime.stop();
    const { runtime, advance } = rigWith({ ...indexes.email, access: "open" }, { store });
    await advance(5000);
    const read = { type: "guild", name: "@index", args: { index: "only", read: "list" } };
    assert.deepEqual(await runtime.query("bob", read), { result: { rows: [] } });
  });

  it("cannot show players a hidden field at any depth", async () => {
    const Card = schema({ id: t.string(), code: secret(t.string()) }, "Card");
    const deck = defineEntity("deck", {
      state: schema({ cards: t.array(Card) }, "Deck"),
      key: "single",
      indexes: { all: { by: () => 1, row: ({ state }) => state.cards, access: "open" } },
      commands: (command) => ({
        draw: command({ run: ({ state }) => void state.cards.push({ id: "a", code: "b" }) }),
      }),
    });
    const { entity } = rigOf(defineGame({ name: "decks", profile, entities: [deck] }));
    await assert.rejects(entity(deck.ref()).commands.draw(), { code: "BAD_DEFINITION" });
  });

  it("do not run, and nothing of the index is written, for a command that changes no field that they read", async () => {
    const store = memoryStore();
    const [runs, paths] = [[], []];
    const commit = (groups) => (
      paths.push(
        ...groups
          .flat()
          .flatMap(({ patch }) => patch?.set ?? [])
          .map(([path]) => path[0]),
      ),
      store.commit(groups)
    );
    const { set } = rigWith(
      { by: ({ state }) => (runs.push(state.level), Math.sign(state.level)) },
      { store: { ...store, commit } },
    );
    await set(1, { level: 1 });
    await set(1, { gold: 1 });
    await set(1, { level: 2 });
    assert.deepEqual([runs, new Set(paths)], [[0, 1, 2], new Set(["state"])]);
  });
});

describe("an index's access function", () => {
  it("gets a group in one form, however the reader writes it", async () => {
    const { runtime } = rigWith({ ...indexes.weekly, access: ({ group }) => group !== "staff" });
    const args = { index: "only", read: "list", season: 1, group: ["staff"] };
    await assert.rejects(runtime.query("bob", { type: "guild", name: "@index", args }), {
      code: "FORBIDDEN",
    });
  });
});

describe("a rank in the first block", () => {
  it("comes from the store, even if this process has not heard of writes", async () => {
    const { set, store, runtime } = rigWith(indexes.score, { rankBlockSize: 4 });
    for (let key = 1; key <= 9; key++) await set(key, { score: -key });
    const board = runtime.server.index(guild, "only");
    await until(async () => (await board.rank(9)) === 9);
    for (const key of [1, 2, 3]) await store.erase({ type: "guild", key });
    assert.equal(await board.rank(6), 3);
  });
});

describe("a handler's read of an index", () => {
  it("is recorded, and reaches the client only if the player could have made it", async () => {
    const { connect, runtime } = rigOf(game);
    const [ann, bob] = [await connect("ann"), await connect("bob")];
    await bob.call("set", { score: 2, email: "bob@example.com" });
    await ann.call("set", { score: 1 });
    assert.deepEqual([await ann.call("myRank"), await ann.call("whoHas", "bob@example.com")], [2, 1]);
    assert.doesNotMatch(JSON.stringify(ann.frames), /bob/);
    const [rank, search] = runtime.directory.get("profile:ann").data.history.entries().slice(-2);
    assert.deepEqual([rank.record, search.record[0].value.rows[0].key], [[{ value: 2 }], "bob"]);
  });
});

describe("a unique index", () => {
  it("rejects the loser even if two commands both found the value free", async () => {
    const store = memoryStore();
    let isBlind = true;
    const readIndex = async (...args) => (isBlind ? [] : store.readIndex(...args));
    const commit = (groups) =>
      store.commit(groups).then((outcomes) => ((isBlind &&= outcomes[0] === "stored"), outcomes));
    const { set, values, logged } = rigWith(indexes.name, { store: { ...store, readIndex, commit } });
    await set(1, { name: "a" });
    await assert.rejects(set(2, { name: "a" }), { code: "TAKEN" });
    assert.deepEqual([isBlind, await values(), logged], [false, ["a"], []]);
  });
});

describe("indexes on two processes", () => {
  const bare = defineEntity("guild", {
    state: Profile,
    key: "integer",
    indexes,
    commands: (command) => ({
      set: command({ args: z.any(), run: ({ state }, fields) => void Object.assign(state, fields) }),
    }),
  });
  const both = bare.extend({
    commands: (command) => ({
      setBoth: command({
        mode: "server",
        args: z.any(),
        uses: (_, { key }) => ({ other: bare.ref(key) }),
        run: ({ state, others }, { mine, theirs }) => (
          Object.assign(state, mine),
          others.other.commands.set(theirs)
        ),
      }),
    }),
  });
  const rules = defineGame({ name: "ranked", profile, entities: [both] });
  async function setUp() {
    const fleet = fleetOf();
    return [
      await fleet.start("a", rules, { rankBlockSize: 2 }),
      await fleet.start("b", rules, { rankBlockSize: 2 }),
    ];
  }

  it("follow a command that borrows an entity, whose owner goes on from what was stored", async () => {
    const [a, b] = await setUp();
    const [near, far] = [a.entity(both.ref(1)).commands, b.entity(both.ref(2)).commands];
    await near.set({ name: "near" });
    await far.set({ name: "far", score: 1 });
    for (const clash of [{ theirs: { name: "near" } }, { mine: { name: "x" }, theirs: { name: "x" } }])
      await assert.rejects(near.setBoth({ key: 2, ...clash }), { code: "TAKEN" });
    await near.setBoth({ key: 2, mine: { score: 5 }, theirs: { name: "new", score: 5 } });
    await far.set({ name: "newer" });
    await near.set({ name: "new" });
    const { rows } = await b.runtime.server.index(both, "score").list();
    assert.deepEqual(
      rows.map(({ key, row }) => [key, row.name]),
      [
        [1, "new"],
        [2, "newer"],
      ],
    );
    assert.deepEqual([...a.logged, ...b.logged], []);
  });

  it("tell each other of the writes that move ranks", async () => {
    const [a, b] = await setUp();
    for (let key = 1; key <= 9; key++) await a.entity(both.ref(key)).commands.set({ score: key });
    const board = b.runtime.server.index(both, "score");
    await until(async () => (await board.rank(1)) === 9);
    await a.entity(both.ref(9)).commands.set({ score: 0 });
    await until(async () => (await board.rank(1)) === 8);
  });
});
