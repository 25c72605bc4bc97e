import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, secret } from "metaroom";
import mongoose from "mongoose";
import { openStore } from "../../../server/stores/open.ts";
import { limits } from "../../../shared/limits.ts";
import { AWKWARD_TEXTS, plain } from "../../fixtures/edits.ts";
import lab, { profile } from "../../fixtures/lab.ts";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { describeWith } from "../../support/needs.ts";
import { join, serve } from "../../support/server.ts";
import { onEachStore, useMongo } from "../../support/stores.ts";
import { until } from "../../support/until.ts";

onEachStore("State", (mongoUri) => {
  /** Plays, restarts the server, and gives what the first session and a new one hold. */
  async function roundTrip(play) {
    // With a stamp the server knows that the restart is no deploy, and so rejects the wrong prediction below.
    const server = await serve(lab, { mongoUri: mongoUri(), build: "lab" });
    const deviceKey = randomUUID();
    const first = await join(lab, server, { deviceKey });
    await play(first.profile.commands);
    await first.close();
    await server.restart();
    const second = await join(lab, server, { deviceKey });
    assert.deepEqual(plain(second.profile.state), plain(first.profile.state));
    // A prediction is compared only if the hash came through as well.
    Object.assign(second.profile.state, { big: 41 });
    await assert.rejects(second.profile.commands.count(), { code: "DESYNC" });
    return second.profile.state;
  }

  it("keeps keys and texts that are special to MongoDB, JavaScript or UTF-8", async () => {
    const lengths = [31, 32, 255, limits.mapKeyLength].flatMap((length) => [
      "x".repeat(length),
      "€".repeat(length),
    ]);
    const texts = [...AWKWARD_TEXTS, ...lengths];
    const state = await roundTrip(async ({ edit, set }) => {
      for (const text of texts)
        await edit({
          edits: [
            ["count", 1, text],
            ["stash", 2, text],
            ["stash", 3, text],
            ["title", 0, text],
          ],
        });
      await Promise.all([set(["ratio", 0.1]), set(["gold", -(2 ** 31)]), set(["title", "é".repeat(30_000)])]);
    });
    assert.deepEqual([...state.counts.keys()], texts.toSorted());
    assert.deepEqual(
      [state.ratio, state.bag.get("__proto__").tags],
      [0.1, ["__proto__", "__proto__", "__proto__"]],
    );
  });

  it("carries a state and a delta far larger than the encoder's buffer, without a warning", async () => {
    const { warn } = console;
    const warnings = [];
    console.warn = (...args) => warnings.push(args);
    afterTest(() => (console.warn = warn));
    const state = await roundTrip(({ fill }) => fill({ from: 0, count: 10_000, padding: 100 }));
    assert.deepEqual([state.counts.size, warnings], [10_000, []]);
  });
});

describe("A write that the state cannot hold", () => {
  it("rejects the command and names the field", async () => {
    const session = await join(lab, await serve(lab));
    const cases = [
      [["gold", 2.5], 'Profile field "gold" is an int32 and cannot hold 2.5.'],
      [["gold", 2 ** 31], /cannot hold 2147483648/],
      [["gold", null], /cannot hold null/],
      [["big", 2 ** 53], /"big" is an int64/],
      [["title", 5], /"title" is a string/],
      [["numbers", [1, 40_000]], /"numbers\[1\]" is an int16/],
      [["counts", { a: 1 }], /"counts" is a Map and cannot hold an object/],
      [["counts", new Map([[1, 1]])], /cannot have the key 1/],
      [["counts", new Map([["x".repeat(limits.mapKeyLength + 1), 1]])], /up to 256 characters/],
      [["worn", { nmae: "hat" }], /"worn" has no field "nmae"/],
      [["glod", 1], /has no field "glod"/],
    ];
    const before = plain(session.profile.state);
    for (const [args, message] of cases)
      await assert.rejects(session.profile.commands.set(args), { code: "INVALID_STATE", message });
    assert.deepEqual(plain(session.profile.state), before);
  });

  it("includes growing past the size limit", async () => {
    const server = await serve(lab);
    const { playerId } = await join(lab, server);
    const { commands } = server.entity(profile.ref(playerId));
    await assert.rejects(commands.fill({ from: 0, count: 40_000, padding: 200 }), {
      code: "LIMIT_EXCEEDED",
      message: /8000000 bytes/,
    });
    assert.equal(await commands.grant(1), 101);
  });
});

describe("What is wrong with a stored document", () => {
  const box = (name, access, gold = t.int32()) =>
    defineEntity(name, {
      state: schema({ gold }, "Box"),
      access,
      queries: (query) => ({ exists: query({ open: true, run: () => true }) }),
    });
  const [own, open, guarded, hiding] = [
    box("own", "owner"),
    box("open", "open"),
    box("guarded", () => true),
    box("hiding", "owner", secret(t.int32())),
  ];
  const game = defineGame({ name: "boxes", profile, entities: [own, open, guarded, hiding] });

  it("is told only to a player who may see all of it", async () => {
    const dataDir = tempDir();
    const store = await openStore({ game: game.name, dataDir });
    const document = { format: 1, revision: 1, writer: "", state: { gold: "a hoard" } };
    await store.restore(
      [own, open, guarded, hiding].map(({ name }) => ({ type: name, key: "ann", document })),
    );
    await store.close();
    const server = await serve(game, { dataDir, backend: { login: String } });
    const [ann, bob] = [
      await join(game, server, { credentials: "ann" }),
      await join(game, server, { credentials: "bob" }),
    ];

    const told = { code: "BAD_STORED_STATE", message: /"state.gold" .* not "a hoard"/ };
    const untold = {
      code: "BAD_STORED_STATE",
      message: /^This \w+ cannot be loaded\. The server's log says why\.$/,
    };
    for (const [entity, expected] of [
      [own, told],
      [open, told],
      [guarded, untold],
      [hiding, untold],
    ]) {
      const ref = entity.ref("ann");
      await assert.rejects(ann.entity(ref).subscribe(), expected);
      await assert.rejects(ann.entity(ref).queries.exists(), expected);
      await assert.rejects(server.entity(ref).read(), told);
    }
    await assert.rejects(bob.entity(own.ref("ann")).queries.exists(), untold);
  });
});

describeWith(["mongod"], "A profile in MongoDB", () => {
  const mongoUri = useMongo();

  /** A player who has played and left, and the collection that holds the profile. */
  async function offlinePlayer() {
    const uri = mongoUri();
    const server = await serve(lab, { mongoUri: uri });
    const deviceKey = randomUUID();
    const session = await join(lab, server, { deviceKey });
    await session.profile.commands.edit({ edits: [["stash", 3, "sword"]] });
    await session.close();
    const connection = await mongoose.createConnection(uri).asPromise();
    afterTest(() => connection.close());
    const profiles = connection.db.collection("lab.profile");
    const filter = { _id: session.playerId };
    await until(() => profiles.findOne({ ...filter, history: { $exists: true } }));
    return { server, db: connection.db, profiles, filter, comeBack: () => join(lab, server, { deviceKey }) };
  }

  it("can be queried and edited by hand while its player is offline", async () => {
    const { profiles, filter, comeBack } = await offlinePlayer();
    assert.equal(await profiles.countDocuments({ "state.bag.sword.count": 3 }), 1);
    await profiles.updateOne(filter, {
      $set: { "state.gold": 777, "state.remark": "refund" },
      $unset: { "state.numbers": 1 },
    });
    const session = await comeBack();
    assert.equal(session.profile.state.gold, 777);
    await session.profile.commands.edit({ edits: [["numbers.push", 1, ""]] });
    const { state } = await profiles.findOne(filter);
    assert.deepEqual([state.numbers, state.remark], [[1, 2], "refund"]);
  });

  it("is left untouched, with the field named, when an edit has the wrong type", async () => {
    const { profiles, filter, comeBack } = await offlinePlayer();
    await profiles.updateOne(filter, { $set: { "state.bag.sword.count": "many" } });
    const edited = await profiles.findOne(filter);
    await assert.rejects(comeBack(), {
      code: "BAD_STORED_STATE",
      message: /"state.bag.sword.count" must be of type int32/,
    });
    assert.deepEqual(await profiles.findOne(filter), edited);
    await profiles.updateOne(filter, { $set: { "state.bag.sword.count": 9 } });
    assert.equal((await comeBack()).profile.state.bag.get("sword").count, 9);
  });

  it("rejects the command whose write is refused, and lets its player play on", async () => {
    const { server, db, profiles, filter, comeBack } = await offlinePlayer();
    await db.command({ collMod: profiles.collectionName, validator: { "state.gold": { $gte: 50 } } });
    const [tab, otherTab, bystander] = [await comeBack(), await comeBack(), await join(lab, server)];
    assert.equal(await tab.profile.commands.spend(10), 90);
    await assert.rejects(tab.profile.commands.spend(60), { code: "BAD_STORED_STATE" });
    assert.deepEqual([tab.profile.state.gold, (await profiles.findOne(filter)).state.gold], [90, 90]);
    assert.equal(await bystander.profile.commands.spend(1), 99);
    assert.equal(await otherTab.profile.commands.spend(1), 89);
    assert.equal(await tab.profile.commands.spend(1), 88);
  });

  it("is not overwritten by a server whose revision is stale", async () => {
    const { profiles, filter, comeBack } = await offlinePlayer();
    const session = await comeBack();
    await profiles.updateOne(filter, { $set: { "state.gold": 500 }, $inc: { revision: 1 } });
    assert.equal(await session.profile.commands.spend(1), 499);
    assert.equal((await profiles.findOne(filter)).state.gold, 499);
  });

  it("keeps both an edit and every command while its player goes on playing", async () => {
    const { profiles, filter, comeBack } = await offlinePlayer();
    const { commands } = (await comeBack()).profile;
    for (const round of [1, 2, 3]) {
      await commands.count();
      await profiles.updateOne(filter, { $inc: { "state.gold": 100, revision: 1 } });
      assert.equal(await commands.count(), round * 2);
      const { state } = await profiles.findOne(filter);
      assert.deepEqual([state.gold, state.big], [100 + round * 100, round * 2]);
    }
  });
});
