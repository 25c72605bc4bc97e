import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { startLocal } from "metaroom/local";
import { createWorld } from "metaroom/testing";
import { cursorAt } from "../../server/runtime/indexes/read-request.ts";
import { indexesOf } from "../../server/runtime/support/index-declarations.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { makeSystemClockPatient, patientClock } from "../support/clocks.ts";
import { join, serve } from "../support/server.ts";
import { onEachStore } from "../support/stores.ts";
import game, { guild, profile } from "./game.ts";

const keysOf = (rows) => rows.map(({ key }) => key);

/** `open` gives a host's `entity` and `index` for server code, `join` for a new player, and `restart`. */
function behavesAlike(open) {
  let host;
  beforeEach(async () => (host = await open()));
  const set = (key, fields) => host.entity(guild.ref(key)).commands.set(fields);
  async function playersWith(...scores) {
    const sessions = [];
    for (const score of scores) {
      sessions.push(await host.join());
      await sessions.at(-1).profile.commands.set({ score, name: `P${sessions.length}` });
    }
    return sessions;
  }

  it("lists the best first and equals by who came first, and rank, around and ranks agree", async () => {
    const sessions = await playersWith(5, 9, 5, 0, -2.5, 5);
    const [a, b, c, unlisted, e, f] = sessions.map(({ playerId }) => playerId);
    // A new name and a score that is set again keep the place. Leaving the score and coming back does not.
    await sessions[0].profile.commands.set({ name: "Ann", score: 5 });
    await sessions[2].profile.commands.set({ score: 6 });
    await sessions[2].profile.commands.set({ score: 5 });
    const board = sessions[3].index(profile, "score");
    const { rows, next } = await board.list({ limit: 10 });
    assert.deepEqual([keysOf(rows), next], [[b, a, f, c, e], undefined]);
    assert.deepEqual(rows[1], { key: a, value: 5, rank: 2, row: { name: "Ann" } });
    for (const { key, rank } of rows) assert.equal(await board.rank(key), rank);
    assert.deepEqual([await board.rank(unlisted), await board.around(unlisted, 1)], [undefined, []]);
    assert.deepEqual(await board.around(f, 1), rows.slice(1, 4));
    assert.deepEqual(await board.around(b, 1), rows.slice(0, 3));
    assert.deepEqual(await board.around(e, 1), rows.slice(2));
    assert.deepEqual(await board.ranks([e, unlisted, a, "nobody", a]), [rows[1], rows[4]]);
    await host.restart();
    assert.deepEqual(await host.index(profile, "score").list(), { rows });
  });

  it("reads by value, prefix and range, and in pages that a change does not shift", async () => {
    const entries = [
      [2, "bo"],
      [1, "zed"],
      [2, "ann"],
      [10, "é"],
      [2, "an"],
      [2, "b\0"],
      [1, "😀"],
      [1, "\uffff"],
    ];
    for (const [key, [level, name]] of entries.entries()) await set(key, { level, name });
    const ladder = host.index(guild, "ladder");
    const found = async (options) => keysOf((await ladder.list(options)).rows);
    assert.deepEqual(await found(), [3, 4, 2, 5, 0, 1, 7, 6]);
    assert.deepEqual(await found({ value: [2, "an"] }), [4]);
    assert.deepEqual(await found({ value: 1 }), [1, 7, 6]);
    assert.deepEqual(await found({ prefix: [2, "an"] }), [4, 2]);
    assert.deepEqual(await found({ from: [2, "b"], to: [1, "zed"] }), [5, 0, 1]);
    assert.deepEqual(await found({ to: 2, reverse: true, limit: 2 }), [0, 5]);
    assert.deepEqual((await ladder.list({ prefix: [2, "bo"] })).rows, [
      { key: 0, value: [2, "bo"], rank: 5 },
    ]);
    const first = await ladder.list({ limit: 3 });
    await set(20, { level: 99 });
    await set(2, { level: 0 });
    assert.deepEqual(await found({ limit: 3, after: first.next }), [5, 0, 1]);
  });

  it("gives a contested name to one player, and the others play on with no trace of the attempt", async () => {
    const sessions = await Promise.all(Array.from({ length: 8 }, () => host.join()));
    const statuses = [];
    const outcomes = await Promise.all(
      sessions.map(async (session, index) => {
        session.on("status", (status) => statuses.push(status));
        const { commands } = session.profile;
        const name = index % 2 ? "Zoe" : "ZOE";
        const calls = [commands.earn(), commands.set({ name, level: 7 }), commands.earn()];
        return (await Promise.allSettled(calls)).map(({ value, reason }) => reason?.code ?? value);
      }),
    );
    const winner = sessions[outcomes.findIndex(([, code]) => code !== "TAKEN")];
    for (const [index, session] of sessions.entries()) {
      const hasWon = session === winner;
      assert.deepEqual(outcomes[index], [1, hasWon ? undefined : "TAKEN", 2]);
      const stored = await host.entity(profile.ref(session.playerId)).read();
      for (const { level, gold } of [session.profile.state, stored])
        assert.deepEqual([level, gold], [hasWon ? 7 : 0, 2]);
    }
    assert.deepEqual(statuses, []);
    assert.deepEqual(keysOf((await host.index(profile, "ladder").list()).rows), [winner.playerId]);

    const loser = sessions.find((session) => session !== winner);
    await winner.profile.commands.set({ name: "zoE" });
    await assert.rejects(host.entity(profile.ref(loser.playerId)).commands.set({ name: "zoe" }), {
      code: "TAKEN",
    });
    await winner.profile.commands.set({ name: "Other" });
    await loser.profile.commands.set({ name: "Zoe" });
    assert.deepEqual(keysOf((await winner.index(profile, "name").list({ value: "zoe" })).rows), [
      loser.playerId,
    ]);
  });

  it("keeps the final standings of past seasons, and moves an entity between groups", async () => {
    await set(1, { weekly: 10 });
    await set(2, { weekly: 20 });
    await set(3, { weekly: 30 });
    await set(3, { region: "us" });
    await set(2, { week: 2, weekly: 0 });
    await set(1, { week: 2, weekly: 50 });
    const standings = async (season, group = "eu") =>
      (await host.index(guild, "weekly", { season, group }).list()).rows.map(({ key, value, rank }) => [
        rank,
        key,
        value,
      ]);
    assert.deepEqual(await standings(1), [
      [1, 2, 20],
      [2, 1, 10],
    ]);
    assert.deepEqual(await standings(1, "us"), [[1, 3, 30]]);
    assert.deepEqual([await standings(2), await standings("2")], [[[1, 1, 50]], []]);
    assert.equal(await host.index(guild, "weekly", { season: 1, group: "eu" }).rank(3), undefined);
    await host.restart();
    for (const week of [3, 4]) await set(1, { week });
    assert.deepEqual([await standings(1), await standings(2)], [[[1, 2, 20]], [[1, 1, 50]]]);
  });

  it("shows players only the indexes that admit them, and a handler any", async () => {
    const [ann, bob] = await playersWith(1, 2);
    await host.entity(profile.ref(bob.playerId)).commands.set({ email: "bob@example.com" });
    await assert.rejects(ann.index(profile, "email").list(), { code: "FORBIDDEN" });
    await assert.rejects(ann.index(profile, "weekly", { season: 1, group: "us" }).list(), {
      code: "FORBIDDEN",
    });
    assert.deepEqual(await ann.index(profile, "weekly", { season: 1, group: "eu" }).list(), { rows: [] });
    assert.deepEqual([await ann.profile.commands.myRank(), ann.profile.state.gold], [2, 2]);
    assert.equal(await ann.profile.commands.whoHas("bob@example.com"), 1);
  });

  it("names what is wrong with a read", async () => {
    const [ann] = await playersWith(1, 2);
    const board = ann.index(profile, "score");
    const { next } = await board.list({ limit: 1 });
    const { slot } = indexesOf(profile).find(({ name }) => name === "score");
    const overlong = cursorAt({ type: "profile", slot, prefix: "" }, "0".repeat(2000));
    for (const key of ["", "\0", "$x.y", "語".repeat(128), -1])
      assert.equal(await board.rank(key), undefined);
    const mistakes = [
      [() => board.list({ limit: 1e9 }), /"limit" is a whole number from 1 to 1000/],
      [() => board.list({ after: `0${next}` }), /"after" must be/],
      [() => board.list({ after: { $gt: "" } }), /"after" must be/],
      [() => ann.index(profile, "name").list({ after: next }), /"after" must be/],
      [() => board.list({ after: overlong }), /"after" must be/],
      [() => board.list({ limt: 1 }), /no option "limt"/],
      [() => board.list({ value: { $ne: 1 } }), /"value" must be text/],
      [() => board.list({ from: 1, to: 2 }), /"from" comes after "to"/],
      [() => board.rank({ $ne: "" }), /is not an entity's key/],
      [() => board.around(ann.playerId, 500), /"count"/],
      [() => board.ranks(Array(501).fill("a")), /up to 500 keys/],
      [() => ann.index(profile, "weekly").list(), /has groups/],
      [() => ann.index(profile, "score", { season: 1 }).list(), /has no seasons/],
    ];
    for (const [read, message] of mistakes) await assert.rejects(read, { code: "INVALID_ARGS", message });
    await assert.rejects(ann.index(profile, "constructor").list(), { code: "NOT_FOUND" });
  });
}

describe("indexes in the test world", () =>
  behavesAlike(async () => {
    const world = await createWorld(game);
    afterTest(() => world.close());
    return world;
  }));

describe("indexes in the local engine", () =>
  behavesAlike(async () => {
    makeSystemClockPatient();
    const start = () => startLocal(game, { save: { file } });
    const file = `${tempDir()}/save`;
    let engine = await start();
    afterTest(() => engine.close());
    return {
      entity: (ref) => engine.entity(ref),
      index: (...args) => engine.index(...args),
      join: () => engine.connect({ deviceKey: randomUUID() }),
      restart: async () => void (await engine.close(), (engine = await start())),
    };
  }));

onEachStore("indexes on a server", (mongoUri) =>
  behavesAlike(async () => {
    const server = await serve(game, { mongoUri: mongoUri() });
    return { ...server, join: () => join(game, server, { clock: patientClock() }) };
  }),
);
