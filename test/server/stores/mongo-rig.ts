import mongoose from "mongoose";
import { openMongoStore } from "../../../server/stores/mongo.ts";
import { afterTest } from "../../support/cleanup.ts";
import { startMongod } from "../../support/mongod.ts";
import { describeWith } from "../../support/needs.ts";
import { until } from "../../support/until.ts";
import { at, closed, commitFully, create, dumpOf } from "./fixtures.ts";

export const [ann, bob] = [at("ann"), at("bob")];

/**
 * Within a suite: starts a MongoDB for it, and gives each test a new game in which Ann and Bob have 1 gold.
 * The operator shares the store's user and `appName`.
 */
export function useGame(start) {
  let games = 0;
  const rig = {
    server: undefined,
    operator: undefined,
    game: "",
    store: undefined,
    profiles: undefined,
    warnings: [],
    uri: (options) => rig.server.uri + (options && (rig.server.uri.includes("?") ? "&" : "?")) + options,
    log: { warn: (fields, message) => rig.warnings.push({ ...fields, message }) },
    open: (options = "", game = rig.game) =>
      closed(openMongoStore({ uri: rig.uri(options), game, log: rig.log })),
    commit: (...groups) => commitFully(rig.store, groups),
    gold: async () => (await dumpOf(rig.store)).map((item) => item.document.state.gold),
    admin: (command) => rig.operator.db("admin").command(command),
    /** Turns one of MongoDB's fail points on until the result is called, or the test ends. */
    async failPoint(name, data = {}, mode: unknown = "alwaysOn") {
      const { count } = await rig.admin({ configureFailPoint: name, mode, data });
      const off = () => rig.admin({ configureFailPoint: name, mode: "off" });
      afterTest(off);
      const reached = () => rig.admin({ waitForFailPoint: name, timesEntered: count + 1, maxTimeMS: 45_000 });
      return Object.assign(off, { reached });
    },
    failOnce: (data) => rig.failPoint("failCommand", data, { times: 1 }),
    /** Leaves a transaction open that has changed the document. */
    async lock(client, collection, _id) {
      const session = client.startSession();
      afterTest(() => session.endSession());
      session.startTransaction();
      await collection.updateOne({ _id }, { $set: { locked: true } }, { session, upsert: true });
      return session;
    },
    /** Commits again and again, and gives the first outcomes of which exactly `count` are unknown. */
    untilUnknown: (count, groups) =>
      until(async () => {
        const outcomes = await rig.store.commit(groups);
        return outcomes.filter((outcome) => outcome === "unknown").length === count && outcomes;
      }),
  };
  before(async () => {
    rig.server = await start();
    rig.operator = new mongoose.mongo.MongoClient(rig.server.uri, { appName: "metaroom" });
  });
  after(async () => {
    await rig.operator?.close();
    await rig.server?.stop();
  });
  beforeEach(async () => {
    rig.game = `game${++games}`;
    rig.warnings = [];
    rig.store = await rig.open();
    rig.profiles = rig.operator.db().collection(`${rig.game}.profile`);
    await rig.commit([create(ann, { gold: 1 }, { wakeAt: 5 })], [create(bob, { gold: 1 })]);
  });
  return rig;
}

/** The suite on a standalone server and on a replica set of one. */
export function onEachMongo(title, suite) {
  for (const replicaSet of [false, true]) {
    describeWith(["mongod"], `${title}, on a ${replicaSet ? "replica set" : "standalone server"}`, () =>
      suite(
        useGame(() => startMongod({ replicaSet })),
        replicaSet,
      ),
    );
  }
}
