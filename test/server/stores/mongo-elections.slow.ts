import assert from "node:assert/strict";
import { openDatabase } from "../../../server/stores/mongo-connection.ts";
import lab from "../../fixtures/lab.ts";
import { afterTest } from "../../support/cleanup.ts";
import { startReplicaSet } from "../../support/mongod.ts";
import { describeWith } from "../../support/needs.ts";
import { ROOT } from "../../support/process.ts";
import { join, spawnServer } from "../../support/server.ts";
import { until } from "../../support/until.ts";
import { at, closed, commitFully, create, note, setGold } from "./fixtures.ts";
import { ann, bob, useGame } from "./mongo-rig.ts";

const eventually = (read) =>
  until(() =>
    read().then(
      (value) => [value],
      () => undefined,
    ),
  ).then(([value]) => value);

describeWith(["mongod"], "A replica set of three", function () {
  this.timeout(180_000);
  const rig = useGame(startReplicaSet);

  async function holdReplication() {
    afterTest(() => rig.server.resumeReplication());
    await rig.server.holdReplication();
  }

  /** Kills the primary, so that the others elect one that lacks what they had not copied. */
  async function loseUnreplicatedWrites() {
    const old = await rig.server.primary();
    await old.kill();
    afterTest(() => old.restart().then(rig.server.whole));
    await rig.server.resumeReplication();
    await rig.server.primary();
  }

  const onPrimary = (collection, filter) =>
    until(() => collection.findOne(filter, { readConcern: { level: "local" } }));

  it("tells nobody what only the primary holds, and an election then loses nothing that was told", async () => {
    const [cy, dan, eve] = [at("cy"), at("dan"), at("eve")];
    await rig.commit(...[cy, dan, eve].map((address) => [create(address, { gold: 1 })]));
    await rig.store.putNote(note("ban", "ann"));
    const hasty = await rig.open("w=1");
    const readers = [rig.store, await rig.open("readConcernLevel=local")];
    const journaled = await rig.open("journal=true");
    await holdReplication();
    await commitFully(hasty, [[setGold(ann, 1, 2, "hasty")], [setGold(cy, 1, 2, "hasty")]]);
    await hasty.erase(bob);
    await hasty.deleteNotes("ban", {});

    const reads = readers.flatMap((store) => [
      store.load(ann),
      store.load(bob),
      store.keys("profile", "", 9),
      store.getNote("ban", "ann"),
      store.listNotes("ban"),
    ]);
    const told = Promise.allSettled(reads);
    // Going by the primary alone, the first two are conflicts and the third is stored.
    const groups = [[setGold(ann, 1, 3)], [setGold(cy, 1, 3), setGold(dan, 1, 3)], [setGold(eve, 1, 3)]];
    let isSettled = false;
    void told.then(() => (isSettled = true));
    while (!isSettled) assert.deepEqual(await journaled.commit(groups), ["unknown", "unknown", "unknown"]);
    assert.deepEqual(new Set((await told).map(({ status }) => status)), new Set(["rejected"]));

    await loseUnreplicatedWrites();
    assert.deepEqual(await commitFully(journaled, groups), ["stored", "stored", "stored"]);
    const documents = await eventually(() => Promise.all([ann, bob, cy, dan, eve].map(rig.store.load)));
    assert.deepEqual(
      documents.map(({ state }) => state.gold),
      [3, 1, 3, 3, 3],
    );
    assert.deepEqual(await rig.store.getNote("ban", "ann"), note("ban", "ann"));
  });

  it("reads again when an election comes between a read and the wait for a majority", async () => {
    const { read, collections } = await closed(
      openDatabase({ uri: rig.uri("serverSelectionTimeoutMS=45000"), game: rig.game }),
    );
    const hasty = await rig.open("w=1");
    await holdReplication();
    await commitFully(hasty, [[setGold(ann, 1, 2)]]);
    const seen = [];
    const told = await read(async (options) => {
      const { state } = await collections.of("profile").findOne({ _id: "ann" }, options);
      if (seen.push(state.gold) === 1) await loseUnreplicatedWrites();
      return state.gold;
    });
    assert.deepEqual([seen[0], told], [2, 1]);
  });

  it("reads its own writes without a majority when the URI chose w=1", async () => {
    const store = await rig.open("w=1&readConcernLevel=majority");
    await commitFully(store, [[setGold(bob, 1, 2)]]);
    await holdReplication();
    const trade = [setGold(ann, 1, 0), setGold(bob, 2, 3)];
    for (const group of [trade, trade]) assert.deepEqual(await commitFully(store, [group]), ["stored"]);
    assert.deepEqual(await commitFully(store, [[setGold(ann, 1, 9, "other")]]), ["conflict"]);
    assert.equal((await store.load(bob)).state.gold, 3);
  });

  it("waits for slow replication with a whole batch, and does not start without a majority", async () => {
    await holdReplication();
    const groups = [[setGold(ann, 1, 2)], [setGold(bob, 1, 2)]];
    assert.deepEqual(await rig.store.commit(groups), ["unknown", "unknown"]);
    await assert.rejects(rig.open(), { code: "START_FAILED", message: /Start the members/ });
    await rig.server.resumeReplication();
    assert.deepEqual(await rig.commit(...groups), ["stored", "stored"]);
  });

  it("loses and doubles nothing when the primary steps down", async () => {
    let revision = 1;
    let last = Infinity;
    const counting = (async () => {
      for (; revision < last; revision++) {
        const writes = [ann, bob].map((address) => setGold(address, revision, revision + 1));
        const outcomes = await rig.commit(...(revision % 2 ? [writes] : writes.map((write) => [write])));
        assert.deepEqual(new Set(outcomes), new Set(["stored"]));
        assert.equal((await eventually(() => rig.store.load(ann))).revision, revision + 1);
      }
    })();
    await until(() => revision > 5);
    await rig.server.stepDown();
    last = revision + 5;
    await counting;
    assert.deepEqual(await rig.gold(), [last, last]);
  });

  it("keeps a command whose process dies before a majority has it, through the election that undoes it", async () => {
    const server = await spawnServer(`${ROOT}test/fixtures/lab.ts`, { MONGO_URI: rig.uri("journal=true") });
    const session = await join(lab, server);
    const profiles = rig.operator.db().collection("lab.profile");
    assert.equal(await session.profile.commands.count(), 1);
    await holdReplication();
    const answer = session.profile.commands.count();
    await onPrimary(profiles, { "state.big": 2 });
    await server.process.printed(/did not confirm a write/);
    assert.equal(session.pending, 1);
    await server.kill();
    await loseUnreplicatedWrites();
    await server.start();
    assert.deepEqual([await answer, await session.profile.commands.count()], [2, 3]);
    assert.equal((await profiles.findOne()).state.big, 3);
  });
});
