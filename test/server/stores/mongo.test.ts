import assert from "node:assert/strict";
import mongoose from "mongoose";
import { openMongoStore } from "../../../server/stores/mongo.ts";
import { startMongod } from "../../support/mongod.ts";
import { describeWith } from "../../support/needs.ts";
import { freePort } from "../../support/ports.ts";
import { until } from "../../support/until.ts";
import { at, closed, create, dumpOf, patch, setGold } from "./fixtures.ts";

const [ann, bob] = [at("ann"), at("bob")];

describe("opening MongoDB", () => {
  it("names cause and remedy, and never the password", async () => {
    const host = `127.0.0.1:${await freePort()}`;
    const cases = {
      [`mongodb://user:hunter2@${host}/db?serverSelectionTimeoutMS=100`]: /ECONNREFUSED.*Start MongoDB/,
      [`mongodb://user:hunter2%@${host}/db`]: /percent-encoded/,
      [`mongodb://user:hunter2@${host}/db?hunter2=1`]: /unsupported options/,
      [`mysql://user:hunter2@${host}`]: /Write MONGO_URI as/,
      [`mongodb://user:hunter2@${host}/db?w=0`]: /w=0/,
    };
    for (const [uri, message] of Object.entries(cases)) {
      const error = await openMongoStore({ uri, game: "game" }).catch((thrown) => thrown);
      assert.equal(error.code, "START_FAILED");
      assert.match(error.message, message);
      assert.doesNotMatch(error.stack, /hunter2/);
    }
  });
});

for (const replicaSet of [false, true]) {
  describeWith(["mongod"], `MongoDB as a ${replicaSet ? "replica set" : "standalone server"}`, () => {
    let games = 0;
    let mongod, operator, game, store, profiles;
    const open = (options = "", name = game) =>
      closed(
        openMongoStore({ uri: mongod.uri + (options && (replicaSet ? "&" : "?")) + options, game: name }),
      );
    const failOnce = (data) =>
      operator.db("admin").command({ configureFailPoint: "failCommand", mode: { times: 1 }, data });
    const commitPatiently = (groups) => until(() => store.commit(groups).catch(() => undefined));
    const gold = async () => (await dumpOf(store)).map((item) => item.document.state.gold);
    const unconfirmed = {
      code: 64,
      errmsg: "waiting for replication timed out",
      errInfo: { wtimeout: true },
    };

    before(async () => {
      mongod = await startMongod({ replicaSet });
      operator = new mongoose.mongo.MongoClient(mongod.uri, { appName: "metaroom" });
    });
    after(async () => {
      await operator?.close();
      await mongod?.stop();
    });
    beforeEach(async () => {
      game = `game${++games}`;
      store = await open();
      profiles = operator.db().collection(`${game}.profile`);
      await store.commit([[create(ann, { gold: 1 }, { wakeAt: 5 })], [create(bob, { gold: 1 })]]);
    });

    it("lets an operator query and edit, and keeps games apart", async () => {
      await profiles.updateOne(
        { _id: "ann", "state.gold": 1 },
        { $set: { state: { gold: 9, at: new Date(0) } } },
      );
      assert.deepEqual((await store.load(ann)).state, { gold: 9, at: "1970-01-01T00:00:00.000Z" });
      assert.deepEqual(await dumpOf(await open("", "game")), []);
    });

    it("finds what is due, of types it has not touched, by a sparse index", async () => {
      assert.deepEqual(await (await open()).due(5, 9), [ann]);
      const plan = await profiles.find({ wakeAt: { $lte: 5 } }).explain();
      assert.equal(plan.queryPlanner.winningPlan.inputStage.isSparse, true);
    });

    it("refuses what is too large or too deep, and stores the rest", async () => {
      const text = "x".repeat(9e6);
      await store.commit([[setGold(ann, 1, text)]]);
      const deep = Array.from({ length: 300 }).reduce((inner) => ({ inner }), {});
      const outcomes = await store.commit([
        [patch(ann, 2, { set: [[["state", "more"], text]] })],
        [create(at("huge"), [text, text])],
        [create(at("deep"), deep)],
        [setGold(bob, 1, 2)],
      ]);
      assert.deepEqual(
        outcomes.map((outcome) => outcome.code ?? outcome),
        ["BAD_STORED_STATE", "BAD_STORED_STATE", "BAD_STORED_STATE", "stored"],
      );
    });

    it("asks for a journaled majority unless the URI says otherwise, also when reading back", async () => {
      const other = await open("w=1");
      await operator.db().command({ profile: 2 });
      await other.commit([[setGold(ann, 1, 2)]]);
      await store.commit([[create(at("new"), {})]]);
      await failOnce({ failCommands: ["update"], writeConcernError: unconfirmed });
      await assert.rejects(store.commit([[create(at("new"), {})]]), /timed out/);
      await other.commit([[create(at("newer"), {})]]);
      await operator.db().command({ profile: 0 });
      const inserts = operator
        .db()
        .collection("system.profile")
        .find({ "command.insert": `${game}.profile` });
      const concerns = (await inserts.toArray()).map((entry) => entry.command.writeConcern);
      assert.deepEqual(concerns, [{ w: "majority", j: true }, { w: "majority", j: true }, { w: 1 }]);
    });

    it("loses nothing confirmed when mongod is killed, and goes on by itself", async () => {
      const addresses = replicaSet ? [ann, bob] : [ann];
      let revision = 1;
      let last = Infinity;
      const counting = (async () => {
        for (; revision < last; revision++) {
          const group = addresses.map((address) => setGold(address, revision, revision + 1));
          assert.deepEqual(await commitPatiently([group]), ["stored"]);
        }
      })();
      await until(() => revision > 20);
      await mongod.restart();
      last = revision + 5;
      await counting;
      assert.deepEqual(await gold(), [last, replicaSet ? last : 1]);
    });

    if (!replicaSet) {
      it("throws while mongod is frozen, and finds the outcome afterwards", async () => {
        const groups = [[setGold(ann, 1, 2)]];
        mongod.freeze();
        const calls = await Promise.allSettled([store.commit(groups), store.load(bob), store.ping()]);
        mongod.thaw();
        assert.deepEqual(new Set(calls.map((call) => call.status)), new Set(["rejected"]));
        assert.deepEqual(await commitPatiently(groups), ["stored"]);
        assert.deepEqual(await gold(), [2, 1]);
      });
      return;
    }

    const trade = [setGold(ann, 1, 0), setGold(bob, 1, 2)];

    it("retries a transient error, and does not guess an unknown commit", async () => {
      await failOnce({ failCommands: ["update"], errorCode: 112 });
      assert.deepEqual(await store.commit([trade]), ["stored"]);
      const back = [setGold(ann, 2, 5), setGold(bob, 2, 6)];
      await failOnce({ failCommands: ["commitTransaction"], writeConcernError: unconfirmed });
      await assert.rejects(store.commit([back]), /timed out/);
      assert.deepEqual(await store.commit([back]), ["stored"]);
      assert.deepEqual(await gold(), [5, 6]);
    });

    it("is not held up by the transaction of a process that died", async () => {
      const session = operator.startSession();
      session.startTransaction();
      await profiles.updateOne({ _id: "ann" }, { $set: { "state.gold": 99 } }, { session });
      assert.deepEqual(await commitPatiently([[setGold(ann, 1, 2)]]), ["stored"]);
      await assert.rejects(session.commitTransaction());
      await session.endSession();
    });

    it("dumps one moment while writes go on", async () => {
      const match = at(1, "zone");
      await store.commit([[create(match, { gold: 1 })]]);
      const seen = [];
      for await (const { document } of store.dump()) {
        seen.push(document.state.gold);
        await store.commit([[setGold(ann, 1, 0), setGold(match, 1, 2)]]);
      }
      assert.deepEqual(seen, [1, 1, 1]);
    });
  });
}
