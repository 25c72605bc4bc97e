import assert from "node:assert/strict";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { openDatabase } from "../../../server/stores/mongo-connection.ts";
import { afterTest } from "../../support/cleanup.ts";
import { until } from "../../support/until.ts";
import { at, closed, commitFully, create, patch, setGold } from "./fixtures.ts";
import { ann, bob, onEachMongo } from "./mongo-rig.ts";

const UNCONFIRMED = { code: 64, errmsg: "waiting for replication timed out", errInfo: { wtimeout: true } };

/** An operator's index, a state that it cannot hold, and MongoDB's words for that. */
const INDEXES = {
  text: [{ "state.name": "text" }, { name: "Ann", language: "ja" }, /language override.*17262/],
  geo: [{ "state.place": "2dsphere" }, { place: [500, 500] }, /geo keys.*16755/],
  compound: [{ "state.a": 1, "state.b": 1 }, { a: [1], b: [2] }, /parallel arrays.*171/],
  hashed: [{ "state.a": "hashed" }, { a: [1] }, /hashed indexes.*16766/],
  unique: [
    { "state.name": 1 },
    { name: " index: _id_ " },
    /duplicate key.*11000/,
    { unique: true, sparse: true },
  ],
};

onEachMongo("A failure in MongoDB", (rig, replicaSet) => {
  const trade = [setGold(ann, 1, 0), setGold(bob, 1, 2)];

  for (const [kind, [keys, state, cause, options]] of Object.entries(INDEXES)) {
    it(`refuses only the write that does not fit a ${kind} index, with the cause`, async () => {
      await rig.profiles.createIndex(keys, options);
      await rig.profiles.updateOne({ _id: "bob" }, { $set: { "state.name": " index: _id_ " } });
      const bad = patch(ann, 1, { set: [[["state"], state]] });
      const [patched, created, other] = await rig.commit(
        [bad],
        [create(at("cy"), state)],
        [setGold(bob, 1, 2)],
      );
      const refusals = [patched, created, ...(replicaSet ? await rig.commit([setGold(bob, 2, 3), bad]) : [])];
      for (const { code, message } of refusals) {
        assert.equal(code, "BAD_STORED_STATE");
        assert.match(message, /profile "(ann|cy)"/);
        assert.match(message, cause);
      }
      assert.deepEqual([other, await rig.gold()], ["stored", [1, 2]]);
    });
  }

  it("finds the one write that fails a whole command", async () => {
    const [refused, stored] = await rig.commit([create(at("cy"), { "a\0b": 1 })], [setGold(bob, 1, 2)]);
    assert.match(refused.message, /profile "cy".*null bytes/);
    await rig.failPoint("failCommand", { failCommands: ["insert"], errorCode: 31337 });
    const [unlisted, other] = await rig.commit([create(at("cy"), {})], [setGold(ann, 1, 2)]);
    assert.match(unlisted.message, /profile "cy".*31337/);
    assert.deepEqual([stored, other, await rig.gold()], ["stored", "stored", [2, 2]]);
  });

  it("repeats a write after an error that passes, and logs the cause", async () => {
    const failures = [13, 50, 112, 14031, 189, 11600].map((errorCode) => ({ errorCode }));
    let revision = 1;
    for (const failure of [
      ...failures,
      { closeConnection: true },
      { writeConcernError: { code: 8, errmsg: "" } },
    ]) {
      await rig.failOnce({ failCommands: ["update"], ...failure });
      const group = [setGold(ann, revision, ++revision)];
      assert.deepEqual(await rig.store.commit([group]), ["unknown"]);
      assert.deepEqual(await rig.commit(group), ["stored"]);
    }
    assert.deepEqual(await rig.gold(), [revision, 1]);
    assert.match(rig.warnings[0].reason, /failCommand/);
  });

  it("knows its own write when an operator edits while the outcome is unknown", async () => {
    const group = replicaSet ? trade : [trade[0]];
    await rig
      .failPoint("failCommand", {
        failCommands: [replicaSet ? "commitTransaction" : "update"],
        writeConcernError: UNCONFIRMED,
      })
      .then(async (off) => {
        assert.deepEqual(await rig.store.commit([group]), ["unknown"]);
        await until(() => rig.warnings.length > 0);
        await off();
      });
    await rig.profiles.updateMany({}, { $inc: { "state.gold": 10, revision: 1 } });
    assert.deepEqual([await rig.commit(group), await rig.gold()], [["stored"], [10, replicaSet ? 12 : 11]]);
  });

  it("stores and finds what is due in a collection whose index cannot be made, and says so", async () => {
    const name = `${rig.game}.zone`;
    await rig.operator.db().collection(name).createIndex({ other: 1 }, { name: "wakeAt_1" });
    assert.deepEqual(await rig.commit([create(at(1, "zone"), {}, { wakeAt: 1 })]), ["stored"]);
    assert.deepEqual(await rig.store.due(5, 9), [at(1, "zone"), ann]);
    assert.deepEqual(
      rig.warnings.map(({ subject }) => subject),
      [name],
    );
  });

  it("goes on with the other types when one can be neither written nor read", async () => {
    const zone = at(1, "zone");
    await rig.commit([create(zone, { gold: 1 }, { wakeAt: 1 })]);
    const namespace = `metaroom.${rig.game}.zone`;
    await rig.failPoint("failCommand", { failCommands: ["find", "update"], namespace, errorCode: 13 });
    const outcomes = await rig.untilUnknown(1, [[setGold(zone, 1, 2)], [setGold(ann, 1, 2)]]);
    assert.deepEqual([outcomes, await rig.store.due(5, 9)], [["unknown", "stored"], [ann]]);
    assert.match(rig.warnings.at(-1).message, /due entities/);
  });

  it("sends no second copy while a write still runs, even after the driver has given up on it", async () => {
    const store = await rig.open("socketTimeoutMS=2500");
    const groups = [[setGold(ann, 1, 2)]];
    // At this fail point MongoDB does not look at the time, as when it works on one large document.
    const resume = await rig.failPoint("hangDuringBatchUpdate");
    await until(async () => (await store.commit(groups), rig.warnings.length > 0));
    for (let repeat = 0; repeat < 3; repeat++) assert.deepEqual(await store.commit(groups), ["unknown"]);
    const { inprog } = await rig.admin({ currentOp: 1, op: "update", ns: rig.profiles.namespace });
    await resume();
    assert.equal(inprog.length, 1);
    assert.deepEqual([await commitFully(store, groups), await rig.gold()], [["stored"], [2, 1]]);
  });

  if (!replicaSet) {
    for (const options of ["", "compressors=zlib"]) {
      it(`repeats a write whose socket had just closed, with the options "${options}"`, async () => {
        const sockets = [];
        const collect = ({ socket }) => sockets.push(socket);
        subscribe("net.client.socket", collect);
        afterTest(() => unsubscribe("net.client.socket", collect));
        const store = await rig.open(options);
        await commitFully(store, [[setGold(ann, 1, 2)]]);
        // The driver hears of this only in the next turn of the event loop, and by then it has sent the write.
        for (const socket of sockets) socket.destroy();
        assert.deepEqual(await commitFully(store, [[setGold(ann, 2, 3)]]), ["stored"]);
        assert.match(rig.warnings[0].reason, /closed/);
      });
    }

    it("answers nothing while mongod is frozen, and finds the outcome afterwards", async () => {
      const group = [setGold(ann, 1, 2)];
      rig.server.freeze();
      const calls = await Promise.allSettled([
        rig.store.commit([group]),
        rig.store.load(bob),
        rig.store.ping(),
      ]);
      rig.server.thaw();
      assert.deepEqual(
        calls.map((call) => call.value ?? call.status),
        [["unknown"], "rejected", "rejected"],
      );
      assert.deepEqual([await rig.commit(group), await rig.gold()], [["stored"], [2, 1]]);
    });
    return;
  }

  it("tries a transaction again after a transient error", async () => {
    await rig.failOnce({ failCommands: ["update"], errorCode: 112 });
    assert.deepEqual([await rig.commit(trade), await rig.gold(), rig.warnings], [["stored"], [0, 2], []]);
  });

  /** Eight trades, each between two new players who have 1 gold. */
  async function trades() {
    const pairs = Array.from({ length: 8 }, (_, index) => [at(index * 2), at(index * 2 + 1)]);
    await rig.commit(...pairs.flat().map((address) => [create(address, { gold: 1 })]));
    return pairs.map(([from, to]) => [setGold(from, 1, 0), setGold(to, 1, 2)]);
  }
  const goldOfTraders = async () =>
    (await rig.profiles.find({ _id: { $type: "number" } }, { sort: { _id: 1 } }).toArray())
      .map(({ state }) => state.gold)
      .join("");

  it("stores the groups of a batch in one transaction", async () => {
    const groups = await trades();
    const count = async () => (await rig.admin({ serverStatus: 1 })).transactions.totalCommitted;
    const before = await count();
    assert.deepEqual(await rig.commit(...groups), Array(8).fill("stored"));
    assert.deepEqual([(await count()) - before, await goldOfTraders()], [1, "02".repeat(8)]);
  });

  it("stores the other groups of a transaction when one has a conflict, one is refused and one is held", async () => {
    const groups = await trades();
    await rig.profiles.updateOne({ _id: 3 }, { $set: { revision: 2, writer: "another" } });
    groups[3][1] = patch(at(7), 1, { set: [[["state", "gold", "deeper"], 2]] });
    const lock = await rig.lock(rig.operator, rig.profiles, 11);
    const outcomes = (await rig.untilUnknown(1, groups)).map((outcome) => outcome.code ?? outcome);
    const expected = { 1: "conflict", 3: "BAD_STORED_STATE", 5: "unknown" };
    assert.deepEqual(outcomes, Object.assign(Array(8).fill("stored"), expected));
    assert.equal(await goldOfTraders(), "0211021102110202");
    await lock.abortTransaction();
    assert.deepEqual([await rig.commit(groups[5]), await goldOfTraders()], [["stored"], "0211021102020202"]);
  });

  it("stores the other groups of a transaction while one of its types cannot be written", async () => {
    const groups = await trades();
    const zone = at(1, "zone");
    await rig.commit([create(zone, { gold: 1 })]);
    groups[0][1] = setGold(zone, 1, 2);
    const namespace = `metaroom.${rig.game}.zone`;
    await rig.failPoint("failCommand", { failCommands: ["update"], namespace, errorCode: 13 });
    assert.deepEqual(await rig.untilUnknown(1, groups), ["unknown", ...Array(7).fill("stored")]);
    assert.equal(await goldOfTraders(), `11${"02".repeat(7)}`);
  });

  it("knows each group of a transaction whose commit was not confirmed", async () => {
    const groups = await trades();
    const failure = { failCommands: ["commitTransaction"], writeConcernError: UNCONFIRMED };
    const off = await rig.failPoint("failCommand", failure);
    assert.deepEqual(await rig.store.commit(groups), Array(8).fill("unknown"));
    await until(() => rig.warnings.length > 0);
    await off();
    assert.deepEqual(
      [await rig.commit(...groups), await goldOfTraders()],
      [Array(8).fill("stored"), "02".repeat(8)],
    );
  });

  it("answers the rest of a batch while somebody holds two of its documents", async () => {
    const others = Array.from({ length: 100 }, (_, key) => at(key));
    await rig.commit(...others.map((address) => [create(address, { gold: 1 })]));
    const locks = [
      await rig.lock(rig.operator, rig.profiles, "ann"),
      await rig.lock(rig.operator, rig.profiles, 0),
    ];
    const stuck = [[setGold(ann, 1, 2)], [setGold(bob, 1, 2), setGold(others[0], 1, 2)]];
    const outcomes = await rig.untilUnknown(2, [
      ...stuck,
      ...others.slice(1).map((address) => [setGold(address, 1, 2)]),
    ]);
    assert.deepEqual(outcomes, ["unknown", "unknown", ...Array(99).fill("stored")]);
    for (const session of locks) await session.abortTransaction();
    assert.deepEqual(await rig.commit(...stuck), ["stored", "stored"]);
    assert.deepEqual(await rig.gold(), Array(102).fill(2));
  });

  it("aborts the abandoned transaction of this game, and no other", async () => {
    const processOf = (game, uri = rig.server.uri) => closed(openDatabase({ uri, game }));
    const lockIn = ({ client, collections }) => rig.lock(client, collections.of("profile"), "ann");
    const foreign = [
      await rig.lock(rig.operator, rig.operator.db("billing").collection("bills"), 1),
      await lockIn(await processOf("another")),
      await lockIn(await processOf(rig.game, rig.server.uri.replace("/metaroom", "/staging"))),
    ];
    const abandoned = await lockIn(await processOf(rig.game));
    assert.deepEqual(await rig.commit([setGold(ann, 1, 2)]), ["stored"]);
    await assert.rejects(abandoned.commitTransaction(), { code: 251 });
    for (const session of foreign) await session.commitTransaction();
  });
});
