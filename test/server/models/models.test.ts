import assert from "node:assert/strict";
import { escapeKey, openModels } from "metaroom/mongoose";
import mongoose from "mongoose";
import { EntityData } from "../../../server/runtime/entity/entity-data.ts";
import { afterTest } from "../../support/cleanup.ts";
import { examplesOf, runExample } from "../../support/doc-examples.ts";
import { describeWith } from "../../support/needs.ts";
import { join, serve } from "../../support/server.ts";
import { useMongo } from "../../support/stores.ts";
import { until } from "../../support/until.ts";
import game, { hall, profile } from "./game.ts";

const ANN = { _id: "ann" };
const card = (id, count = 1) => ({ id, type: "spell", count });
const STATE = {
  name: "Ann",
  gold: 100,
  big: 0,
  pin: 7,
  items: { sword: 1, "a%2Eb": 255 },
  rolls: [1, 2],
  cards: [card("x"), { ...card("y", 255), foil: true }],
  collection: { x: card("x") },
  grid: [[1, 2], []],
  piles: { left: [card("z")] },
  deep: { a: { b: 1 }, empty: {} },
  rows: [{ k: "v" }],
  stats: { rating: 1200, speed: 0 },
  lamp: { on: false, errors: {} },
  fromNewerRules: { kept: [1] },
};
const BOOKKEEPING = {
  format: 2,
  version: 2,
  writer: "w",
  time: 5,
  clients: { "ann/tab": "[1,1,[]]" },
  later: { a: 1 },
};

async function modelsOf(uri) {
  const models = await openModels(game, uri);
  afterTest(() => models.close());
  return models;
}

describeWith(["mongod"], "An entity's Mongoose model", () => {
  const mongoUri = useMongo();
  let models, Profile;
  const stored = () => Profile.collection.findOne(ANN);
  const reset = (changes = {}) =>
    Profile.collection.replaceOne(
      ANN,
      { ...BOOKKEEPING, revision: 3, state: STATE, ...changes },
      { upsert: true },
    );
  /** The document holds this edit, nothing else has changed, and a server can load it. */
  async function assertEdited(edit, what) {
    const state = structuredClone(STATE);
    edit(state);
    const { wakeAt: _wakeAt, ...document } = await stored();
    assert.deepEqual(document, { ...ANN, ...BOOKKEEPING, revision: 4, state }, what);
    EntityData.from(profile, "ann", document, 0);
  }
  async function assertRefused(call, expected) {
    const before = await stored();
    await assert.rejects(async () => call(), expected);
    assert.deepEqual(await stored(), before);
  }

  before(async () => {
    models = await openModels(game, mongoUri());
    Profile = models.of(profile);
  });
  after(() => models?.close());
  beforeEach(async () => (await Profile.collection.deleteMany({}), reset()));

  it("has the declaration's schema, and finds and aggregates", async () => {
    const kinds = ["_id", "state.gold", "state.items", "state.cards.0.type"].map(
      (path) => Profile.schema.path(path).instance,
    );
    assert.deepEqual(kinds, ["String", "Number", "Map", "String"]);
    assert.equal(models.of(hall).schema.path("_id").instance, "Number");
    assert.deepEqual((await Profile.findOne({ "state.cards.id": "y" }).lean()).state, STATE);
    const [{ state }] = await Profile.find({ [`state.items.${escapeKey("a.b")}`]: { $gt: 1 } });
    assert.deepEqual(
      [state.piles.get("left")[0].id, state.deep.get("a").get("b"), state.lamp.on],
      ["z", 1, false],
    );
    const sum = await Profile.aggregate([{ $group: { _id: null, gold: { $sum: "$state.gold" } } }]);
    assert.deepEqual(sum, [{ _id: null, gold: 100 }]);
  });

  it("applies updates that fit", async () => {
    const cases = [
      [{ "state.name": "$gold" }, (s) => (s.name = "$gold")],
      [{ $inc: { "state.gold": 2 ** 31 - 101 } }, (s) => (s.gold = 2 ** 31 - 1)],
      [
        { $inc: { "state.big": 2 ** 40, "state.items.new": 2 } },
        (s) => ((s.big = 2 ** 40), (s.items.new = 2)),
      ],
      [{ $mul: { "state.gold": -3 } }, (s) => (s.gold = -300)],
      [{ $max: { "state.gold": 500 }, $min: { "state.pin": 3 } }, (s) => ((s.gold = 500), (s.pin = 3))],
      [{ $set: { "state.stats.speed": 0.1 } }, (s) => (s.stats.speed = Math.fround(0.1))],
      [{ $set: { "state.pet": { rating: 1, speed: 2 } } }, (s) => (s.pet = { rating: 1, speed: 2 })],
      [{ $set: { "state.items": new Map([["%24x", 1]]) } }, (s) => (s.items = { "%24x": 1 })],
      [{ $set: { "state.items": {} } }, (s) => (s.items = {})],
      [{ $set: { "state.items.constructor": 4 } }, (s) => (s.items.constructor = 4)],
      [{ $unset: { "state.items.sword": 1 } }, (s) => delete s.items.sword],
      [{ $set: { "state.collection.n": card("n") } }, (s) => (s.collection.n = card("n"))],
      [{ $inc: { "state.collection.x.count": 1 } }, (s) => s.collection.x.count++],
      [{ $set: { "state.cards.1.note": "hi" } }, (s) => (s.cards[1].note = "hi")],
      [{ $push: { "state.cards": card("n") } }, (s) => s.cards.push(card("n"))],
      [{ $push: { "state.rolls": { $each: [3, 4], $slice: -3 } } }, (s) => (s.rolls = [2, 3, 4])],
      [{ $addToSet: { "state.rolls": 2 }, $pop: { "state.grid": 1 } }, (s) => s.grid.pop()],
      [{ $pull: { "state.cards": { id: "x" } } }, (s) => s.cards.shift()],
      [{ $pullAll: { "state.rolls": [1] } }, (s) => s.rolls.shift()],
      [
        { $push: { "state.grid": [9], "state.piles.new": card("n") } },
        (s) => (s.grid.push([9]), (s.piles.new = [card("n")])),
      ],
      [{ $push: { "state.grid.1": 9 }, $inc: { "state.grid.0.1": 1 } }, (s) => (s.grid = [[1, 3], [9]])],
      [{ $inc: { "state.grid.$[].$[]": 1 } }, (s) => (s.grid[0] = [2, 3])],
      [{ $inc: { "state.piles.left.0.count": 1 } }, (s) => s.piles.left[0].count++],
      [{ $inc: { "state.deep.new.b": -1 } }, (s) => (s.deep.new = { b: -1 })],
      [
        { $set: { "state.rows.0.j": "w", "state.lamp.errors.e": 1 } },
        (s) => ((s.rows[0].j = "w"), (s.lamp.errors.e = 1)),
      ],
      [{ $inc: { "state.cards.$.count": -1 } }, (s) => s.cards[1].count--, { "state.cards.id": "y" }],
      [
        { $set: { "state.cards.$[c].count": 9 } },
        (s) => (s.cards[0].count = 9),
        {},
        { arrayFilters: [{ "c.id": "x" }] },
      ],
    ];
    for (const [update, edit, filter, options] of cases) {
      await reset();
      const { matchedCount } = await Profile.updateOne({ ...ANN, ...filter }, update, options);
      assert.equal(matchedCount, 1);
      await assertEdited(edit, JSON.stringify(update));
    }
  });

  it("refuses updates that do not fit, and names the field", async () => {
    const cases = [
      [{ "state.gold": "5" }, /"state.gold" must be of type int32/],
      [{ "state.gold": 1.5 }, /int32/],
      [{ "state.gold": null }, /int32/],
      [{ "state.name": "\ud800" }, /string/],
      [{ "state.glod": 1 }, /"state.glod" is not declared/],
      [{ "state.gold.x": 1 }, /has no "x"/],
      [{ "state.items.a.b": 1 }, /has no "b"/],
      [{ "state.items.100%": 1 }, /must be written "100%25"/],
      [{ "state.items": { "a.b": 1 } }, /must be written "a%2Eb"/],
      [{ [`state.items.${"k".repeat(2000)}`]: 1 }, /Keys are well-formed/],
      [{ "state.stats": { rating: 1 } }, /"state.stats.speed" is missing/],
      [{ "state.stats": new Date() }, /must be of type object/],
      [{ "state.lamp.on": 1 }, /boolean/],
      [{ "state.rolls.first": 1 }, /no index/],
      [{ "state.rolls.5": 1 }, /has no stored "state.rolls.5"/],
      [{ "state.pet.rating": 1 }, /has no stored "state.pet"/],
      [{ "state.collection.none.count": 1 }, /has no stored "state.collection.none"/],
      [{ $push: { "state.cards": { ...card("n"), foil: true } } }, /foil" is not declared/],
      [{ $push: { "state.rolls": { $each: [1, 256] } } }, /uint8/],
      [{ $push: { "state.items": 1 } }, /no array/],
      [{ $unset: { "state.gold": 1 } }, /cannot be removed/],
      [{ $unset: { "state.rolls.0": 1 } }, /cannot be removed/],
      [{ $inc: { "state.gold": 0.5 } }, /cannot take 0.5/],
      [{ $inc: { "state.name": 1 } }, /no number/],
      [
        { $inc: { "state.gold": 2 ** 31 - 100 } },
        /"ann" would get a "state.gold" outside the range of int32/,
      ],
      [{ $inc: { "state.items.none": -1 } }, /range of uint8/],
      [{ $inc: { "state.cards.$[].count": 1 } }, /range of uint8/],
      [{ $inc: { "state.grid.$[].$[]": -2 } }, /range of uint8/],
      [{ $mul: { "state.pin": -1 } }, /range of uint16/],
      [{ $mul: { "state.gold": 2 ** 30 } }, /range of int32/],
    ];
    for (const [update, message] of cases)
      for (const call of ["updateOne", "updateMany", "findOneAndUpdate"])
        await assertRefused(() => Profile[call](ANN, update), { code: "INVALID_VALUE", message });
  });

  it("does not count from 0 in a field that is not stored yet and has another default", async () => {
    await Profile.collection.updateOne(ANN, { $unset: { "state.gold": 1, "state.big": 1 } });
    await assertRefused(
      () => Profile.updateOne(ANN, { $inc: { "state.gold": 1 } }),
      /has no stored "state.gold"/,
    );
    const { state } = await Profile.findOneAndUpdate(
      ANN,
      { $inc: { "state.big": 1 } },
      { returnDocument: "after" },
    );
    assert.deepEqual([state.gold, state.big], [100, 1]);
  });

  it("keeps the range when updates race", async () => {
    const updates = Array.from({ length: 20 }, () => Profile.updateOne(ANN, { $inc: { "state.pin": -1 } }));
    const failures = (await Promise.allSettled(updates)).flatMap(({ reason }) => reason?.code ?? []);
    assert.deepEqual([(await stored()).state.pin, failures], [0, Array(13).fill("INVALID_VALUE")]);
  });

  it("changes no document if one is of another version, unless the filter leaves that out", async () => {
    const grant = { $inc: { "state.gold": 1 } };
    for (const [other, message] of [
      [{ version: 1 }, /"bob" has a state from before version 2/],
      [{ version: 3 }, /after version 2/],
      [{ format: 99 }, /newer release/],
    ]) {
      const bob = { ...BOOKKEEPING, revision: 1, state: { ...STATE, gold: "other" }, ...other };
      await Profile.collection.replaceOne({ _id: "bob" }, bob, { upsert: true });
      await assertRefused(() => Profile.updateMany({}, grant), { code: "OUTDATED", message });
      const document = await Profile.findById("bob");
      document.state.name = "Bob";
      await assert.rejects(document.save(), { code: "OUTDATED", message });
    }
    assert.equal((await Profile.updateMany({ version: 2, format: 2 }, grant)).modifiedCount, 1);
    assert.equal((await Profile.updateOne({ _id: "nobody" }, grant)).matchedCount, 0);
    assert.equal(await Profile.findOneAndUpdate({ _id: "nobody" }, grant), null);
  });

  it("saves changes anywhere in the state, and keeps what it does not know", async () => {
    const same = (edit) => [edit, edit];
    const cases = [
      same((s) => (s.gold += 5)),
      same((s) => s.cards.reverse()),
      same((s) => s.cards.push(card("n"))),
      same((s) => s.cards.splice(0, 1)),
      same((s) => (s.cards[1].count = 2)),
      same((s) => s.grid[1].push(4)),
      same((s) => (s.grid[0][0] = 4)),
      same((s) => (s.lamp.on = true)),
      same((s) => (s.pet = { rating: 1, speed: 2 })),
      [(s) => s.items.clear(), (s) => (s.items = {})],
      [(s) => s.items.set(escapeKey("$"), 1), (s) => (s.items["%24"] = 1)],
      [(s) => s.deep.get("a").delete("b"), (s) => (s.deep.a = {})],
      [(s) => s.piles.get("left")[0].count++, (s) => s.piles.left[0].count++],
      [(s) => s.rows[0].set("k", "w"), (s) => (s.rows[0].k = "w")],
    ];
    for (const [change, edit] of cases) {
      await reset();
      const ann = await Profile.findOne(ANN);
      change(ann.state);
      await ann.save();
      await assertEdited(edit, String(change));
      ann.state.name = "again";
      await ann.save();
      assert.equal((await stored()).revision, 5);
    }
  });

  it("refuses a save that does not fit, is stale, or would lose something", async () => {
    const saving =
      (change, select = undefined, options = undefined) =>
      async () => {
        const ann = await Profile.findOne(ANN, select);
        await change(ann);
        await ann.save(options);
      };
    const grant = ({ state }) => (state.gold = 5);
    const cases = [
      [saving(({ state }) => (state.gold = 2 ** 31)), /int32/],
      [saving(({ state }) => (state.gold = "5")), /gold/],
      [saving(({ state }) => (state.gold = -(2 ** 40)), undefined, { validateBeforeSave: false }), /int32/],
      [saving(({ state }) => (state.name = undefined)), /name" is missing/],
      [saving(({ state }) => (state.rolls[5] = 1)), /rolls/],
      [saving(({ state }) => state.items.set("100%", 1)), /100%25/],
      [saving(({ state }) => (state.lamp.colour = "red")), /colour" is not declared/],
      [saving((ann) => ann.set("state.glod", 1)), /glod/],
      [saving((ann) => (ann.writer = "me")), /only "state"/],
      [saving(grant, "state.gold"), /without its revision/],
      [saving(grant, "-state.items"), /would lose "state.items"/],
    ];
    for (const [call, message] of cases) await assertRefused(call, message);

    await Profile.updateOne(ANN, { "state.items.constructor": 1 });
    await assertRefused(saving(grant), /would lose "state.items.sword"/);
    await reset();
    const copies = await Promise.all([1, 2, 3].map(() => Profile.findOne(ANN)));
    const saves = await Promise.allSettled(copies.map((ann) => (ann.state.gold++, ann.save())));
    assert.deepEqual(saves.map(({ reason }) => reason?.code).sort(), ["CONFLICT", "CONFLICT", undefined]);
    await assertEdited((state) => state.gold++, "one save");
    await assert.rejects(
      saving((ann) => (grant(ann), Profile.collection.deleteOne(ANN))),
      /changed or erased/,
    );
    assert.equal(await stored(), null);
  });

  it("refuses, with the reason, what cannot be made safe", async () => {
    const ann = await Profile.findOne(ANN);
    const set = { "state.gold": 1 };
    const calls = [
      () => Profile.create({ _id: "new" }),
      () => Profile.insertOne({ _id: "new" }),
      () => Profile.insertMany([{ _id: "new" }]),
      () => Profile.updateOne({ _id: "new" }, set, { upsert: true }),
      () => Profile.findByIdAndUpdate("new", set, { upsert: true }),
      () => Profile.replaceOne(ANN, {}),
      () => Profile.findOneAndReplace(ANN, {}),
      () => ann.replaceOne({}),
      () => Profile.deleteOne(ANN),
      () => Profile.deleteMany({}),
      () => Profile.findByIdAndDelete("ann"),
      () => ann.deleteOne(),
      () => Profile.bulkWrite([{ updateOne: { filter: ANN, update: set } }]),
      () => Profile.bulkSave([ann]),
      () => Profile.updateOne(ANN, [{ $set: set }], { updatePipeline: true }),
      () => Profile.updateOne(ANN, { $rename: { "state.gold": "state.big" } }),
      () => Profile.updateOne(ANN, { state: { gold: 1 } }),
      () => ann.updateOne({ $inc: { revision: 1 } }),
      () => Profile.aggregate([{ $out: "cards.profile" }]),
      () =>
        Profile.aggregate([{ $merge: "cards.profile" }])
          .cursor()
          .next(),
      () => Profile.syncIndexes(),
      () => Profile.cleanIndexes(),
    ];
    for (const call of calls) await assertRefused(call, { code: "FORBIDDEN", message: /is refused: ./ });
    assert.equal(await Profile.countDocuments(), 1);
  });

  it("runs the manual's script", async () => {
    const uri = (process.env.MONGO_URI = mongoUri());
    afterTest(() => delete process.env.MONGO_URI);
    const { default: shop } = await runExample("../README.md", "game.ts");
    await join(shop, await serve(shop, { mongoUri: uri }));
    await runExample("guides/storage.md", "report.ts", { "game.ts": examplesOf("../README.md")["game.ts"] });
  });

  it("takes a script's own connection and leaves it open, and names bad arguments", async () => {
    const connection = new mongoose.Mongoose().createConnection(mongoUri());
    afterTest(() => connection.close());
    const own = await openModels(game, connection);
    assert.throws(() => own.of("profile"), /an entity of the game "cards": profile, hall/);
    await own.close();
    assert.equal(await own.of(hall).countDocuments(), 0);
    await assert.rejects(openModels({}, connection), { code: "INVALID_ARGS" });
    await assert.rejects(
      openModels(game, undefined),
      /a MongoDB URI or a Mongoose connection, not undefined/,
    );
    await assert.rejects(openModels(game, mongoose.createConnection()), /not open/);
    await assert.rejects(openModels(game, "no URI"), { code: "START_FAILED" });
  });
});

for (const replicaSet of [false, true]) {
  describeWith(
    ["mongod"],
    `A model beside a server, on a ${replicaSet ? "replica set" : "standalone MongoDB"}`,
    () => {
      const mongoUri = useMongo({ replicaSet });
      async function start() {
        const uri = mongoUri();
        const server = await serve(game, { mongoUri: uri });
        const [session, models] = await Promise.all([join(game, server), modelsOf(uri)]);
        return { server, session, models, Profile: models.of(profile), filter: { _id: session.playerId } };
      }

      it("loses neither an edit nor a command while the player plays", async () => {
        const { server, session, Profile, filter } = await start();
        let earned = 0;
        let isEditing = true;
        const playing = Promise.all(
          [1, 2, 3].map(async () => {
            while (isEditing) await session.profile.commands.earn().then(() => earned++);
          }),
        );
        for (let edits = 0; edits < 10; edits++) {
          const before = earned;
          await Profile.updateOne(filter, { $inc: { "state.gold": 100_000 } });
          await until(() => earned > before + 3);
        }
        const stale = await Profile.findOne(filter);
        isEditing = false;
        await playing;
        await session.profile.commands.earn();
        stale.state.gold = 0;
        await assert.rejects(stale.save(), { code: "CONFLICT" });
        assert.equal((await server.entity(profile.ref(filter._id)).read()).gold, 1_000_101 + earned);
      });

      it("shows an edit to a player who sends nothing, and leaves the others connected", async () => {
        const { server, session, models, Profile, filter } = await start();
        const other = await join(game, server);
        const statuses = [];
        other.on("status", (status) => statuses.push(status));
        const document = await Profile.findOne(filter);
        document.state.items.set(escapeKey("a.b"), 2);
        await document.save();
        await until(() => session.profile.state.items.get("a.b") === 2);
        const grant = (options) => Profile.updateMany(filter, { $inc: { "state.gold": 5 } }, options);
        await (replicaSet ? models.connection.transaction((session) => grant({ session })) : grant({}));
        await until(() => session.profile.state.gold === 105);
        await until(
          async () => (await server.index(profile, "rich").list({ limit: 1 })).rows[0].value === 105,
        );
        assert.deepEqual(statuses, []);
      });

      it("has the index entries of an entity follow an edit, though nobody uses it", async () => {
        const { server, session, Profile, filter } = await start();
        await session.close();
        await server.restart();
        const isListedWith = (gold) =>
          until(async () => (await server.index(profile, "rich").list()).rows[0].value === gold, 20_000);
        await Profile.updateOne(filter, { "state.gold": 7 });
        await isListedWith(7);
        await server.restart();
        const document = await Profile.findOne(filter);
        document.state.gold = 8;
        await document.save();
        await isListedWith(8);
      });

      it("has the server make its indexes, and keep the operator's", async () => {
        const { server, Profile } = await start();
        await Profile.collection.createIndex({ "state.name": 1 });
        await Profile.collection.dropIndex("wakeAt_1");
        await server.restart();
        const names = async () => (await Profile.listIndexes()).map(({ name }) => name).sort();
        await until(async () => (await names()).includes("wakeAt_1"));
        assert.deepEqual(await names(), ["_id_", "sortKeys.$**_1", "state.name_1", "wakeAt_1"]);
      });
    },
  );
}
