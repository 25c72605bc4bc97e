import assert from "node:assert/strict";
import mongoose from "mongoose";
import { until } from "../../support/until.ts";
import { at, commitFully, create, dumpOf, note, patch, setGold } from "./fixtures.ts";
import { ann, bob, onEachMongo } from "./mongo-rig.ts";

const { Binary, BSONRegExp, Decimal128, Double, Long, ObjectId, Timestamp } = mongoose.mongo;

onEachMongo("MongoDB", (rig, replicaSet) => {
  /** The commands on this game's profiles that MongoDB gets during `work`. */
  async function commandsDuring(work) {
    const db = rig.operator.db();
    await db.command({ profile: 2 });
    await work();
    await db.command({ profile: 0 });
    const entries = await db.collection("system.profile").find({ ns: rig.profiles.namespace }).toArray();
    return entries.map((entry) => entry.command);
  }

  it("lets an operator query and edit, and keeps games apart", async () => {
    await rig.profiles.updateOne(
      { _id: "ann", "state.gold": 1 },
      { $set: { state: { gold: 9, at: new Date(0) } } },
    );
    assert.deepEqual((await rig.store.load(ann)).state, { gold: 9, at: "1970-01-01T00:00:00.000Z" });
    assert.deepEqual(await dumpOf(await rig.open("", "game")), []);
  });

  it("finds what is due, of types it has not touched, by a sparse index", async () => {
    assert.deepEqual(await (await rig.open()).due(5, 9), [ann]);
    const plan = await rig.profiles.find({ wakeAt: { $lte: 5 } }).explain();
    assert.equal(plan.queryPlanner.winningPlan.inputStage.isSparse, true);
  });

  it("refuses what is too large or too deep, and stores the rest", async () => {
    const text = "x".repeat(9e6);
    await rig.commit([setGold(ann, 1, text)]);
    const deep = Array.from({ length: 300 }).reduce((inner) => ({ inner }), {});
    const outcomes = await rig.commit(
      [patch(ann, 2, { set: [[["state", "more"], text]] })],
      [create(at("huge"), [text, text])],
      [create(at("deep"), deep)],
      [setGold(bob, 1, 2)],
    );
    assert.deepEqual(
      outcomes.map((outcome) => outcome.code ?? outcome),
      ["BAD_STORED_STATE", "BAD_STORED_STATE", "BAD_STORED_STATE", "stored"],
    );
  });

  it("loses nothing confirmed when mongod is killed, and goes on by itself", async () => {
    const addresses = replicaSet ? [ann, bob] : [ann];
    let revision = 1;
    let last = Infinity;
    const counting = (async () => {
      for (; revision < last; revision++) {
        const group = addresses.map((address) => setGold(address, revision, revision + 1));
        assert.deepEqual(await rig.commit(group), ["stored"]);
      }
    })();
    await until(() => revision > 20);
    await rig.server.restart();
    last = revision + 5;
    await counting;
    assert.deepEqual(await rig.gold(), [last, replicaSet ? last : 1]);
  });

  it("sends each write concern option with its own default, and warns of the weak ones", async () => {
    const commands = await commandsDuring(async () => {
      for (const options of ["", "journal=true", "wtimeoutMS=9000", "w=1", "j=false"])
        await commitFully(await rig.open(options), [[create(at(options), {})]]);
    });
    assert.deepEqual(
      commands.filter((command) => command.insert).map((command) => command.writeConcern),
      [
        { w: "majority", j: true },
        { w: "majority", j: true },
        { w: "majority", j: true, wtimeout: 9000 },
        { w: 1, j: true },
        { w: "majority", j: false },
      ],
    );
    assert.deepEqual(
      rig.warnings.map(({ subject }) => subject),
      ["w=1", "journal=false"],
    );
  });

  for (const options of ["", "w=1"]) {
    it(`hands out nothing that is not in the journal yet, with the options "${options}"`, async () => {
      const reader = await rig.open(`${options && `${options}&`}socketTimeoutMS=2500`);
      await rig.store.putNote(note("ban", "ann"));
      const resume = await rig.failPoint("pauseJournalFlusherBeforeFlush");
      await resume.reached();
      const unjournaled = { writeConcern: { w: 1, j: false } };
      await rig.profiles.updateOne({ _id: "ann" }, { $set: { "state.gold": 2 } }, unjournaled);
      const reads = await Promise.allSettled([reader.load(ann), reader.getNote("ban", "bob")]);
      await resume();
      assert.deepEqual(
        reads.map(({ status }) => status),
        ["rejected", "rejected"],
      );
      assert.equal((await until(() => reader.load(ann).catch(() => {}))).state.gold, 2);
    });
  }

  it("writes the parent of very many paths whole, and keeps an operator's fields and types in it", async () => {
    const keys = Array.from({ length: 5000 }, (_, index) => `k${index}`);
    const odd = {
      date: new Date(5),
      double: new Double(2),
      small: Long.fromInt(3),
      large: Long.fromString("9007199254740993"),
      decimal: Decimal128.fromString("1.10"),
      id: new ObjectId(),
      bytes: new Binary(Buffer.from("abc"), 128),
      pattern: new BSONRegExp("a b", "x"),
      stamp: new Timestamp({ t: 1, i: 2 }),
    };
    const scores = Object.fromEntries(keys.map((key) => [key, { score: 1 }]));
    await rig.profiles.updateOne(
      { _id: "ann" },
      { $set: { "state.scores": { ...scores, k0: { score: 1, odd } } } },
    );
    const typed = { promoteValues: false, promoteLongs: false, bsonRegExp: true };
    const stored = async () => (await rig.profiles.findOne({ _id: "ann" }, typed)).state.scores;
    const before = await stored();
    const write = patch(ann, 1, { set: keys.map((key) => [["state", "scores", key, "score"], 7]) });
    const group = replicaSet ? [setGold(bob, 1, 2), write] : [write];
    assert.deepEqual(await rig.commit(group), ["stored"]);
    assert.deepEqual((await stored()).k0.odd, before.k0.odd);
    assert.ok(Object.values(await stored()).every(({ score }) => score.value === 7));

    const clear = patch(ann, 2, { unset: keys.map((key) => ["state", "scores", key]) });
    const commands = await commandsDuring(() => rig.commit([clear]));
    assert.deepEqual(commands.find((command) => command.u).u, {
      $set: { "state.scores": {}, revision: 3, writer: "a2" },
    });
  });

  it("refuses very many paths that lead through an operator's date", async () => {
    await rig.profiles.updateOne({ _id: "ann" }, { $set: { "state.scores.odd": new Date(5) } });
    const set = Array.from({ length: 1000 }, (_, index) => [["state", "scores", `k${index}`], 1]);
    const [outcome] = await rig.commit([
      patch(ann, 1, { set: [...set, [["state", "scores", "odd", "x"], 1]] }),
    ]);
    assert.match(outcome.message, /no place for "state.scores.odd.x"/);
  });

  if (replicaSet) {
    it("dumps one moment while writes go on, whatever read concern the URI has", async () => {
      const match = at(1, "zone");
      await rig.commit([create(match, { gold: 1 })]);
      const seen = [];
      for await (const { document } of (await rig.open("readConcernLevel=local")).dump()) {
        seen.push(document.state.gold);
        await rig.commit([setGold(ann, 1, 0), setGold(match, 1, 2)]);
      }
      assert.deepEqual(seen, [1, 1, 1]);
    });
  }
});
