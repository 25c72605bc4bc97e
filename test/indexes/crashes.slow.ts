import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import mongoose from "mongoose";
import { clusterEnv, spawnPair } from "../cluster/support/cluster.ts";
import { afterTest } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { useRedis } from "../support/redis.ts";
import { join, serve, spawnServer } from "../support/server.ts";
import { inStore } from "../support/stored.ts";
import { useMongo } from "../support/stores.ts";
import game, { guild, profile } from "./game.ts";

const GAME = fileURLToPath(new URL("game.ts", import.meta.url));
const [PLAYERS, ROUNDS] = [12, 6];

/** In each round all players ask for one new name at once. The first server is killed in the middle of two rounds. */
async function race(servers, where) {
  const sessions = await Promise.all(
    Array.from({ length: PLAYERS }, (_, index) => join(game, servers[index % servers.length])),
  );
  const expected = new Map();
  for (let round = 1; round <= ROUNDS; round++) {
    const name = `name ${round}`;
    const calls = sessions.map(({ profile }) =>
      profile.commands.set({ name, score: round }).then(
        () => "won",
        ({ code }) => code,
      ),
    );
    if (round % 3 === 2) {
      // Once at the start of the race, and once when the first answer is in.
      if (round > 3) await Promise.race(calls);
      await servers[0].kill();
      await servers[0].start();
    }
    const outcomes = await Promise.all(calls);
    assert.deepEqual(outcomes.toSorted(), [...Array(PLAYERS - 1).fill("TAKEN"), "won"]);
    expected.set(sessions[outcomes.indexOf("won")].playerId, round);
  }
  for (const server of servers) await server.kill();
  await servers[0].start();
  const reader = await join(game, servers[0]);
  const listed = async (index) =>
    new Map((await reader.index(profile, index).list()).rows.map(({ key, value }) => [key, value]));
  assert.deepEqual(await listed("score"), expected);
  assert.deepEqual(
    await listed("name"),
    new Map([...expected].map(([key, round]) => [key, `name ${round}`])),
  );
  await inStore({ game: game.name, ...where }, async (store) => {
    for (const { playerId: key } of sessions)
      assert.equal((await store.load({ type: "profile", key })).state.score, expected.get(key) ?? 0);
  });
}

describe("a race for one name under SIGKILL", () => {
  it("has one winner on the embedded store, and the indexes agree with the states", async () => {
    const server = await spawnServer(GAME);
    await race([server], { dataDir: server.dataDir });
  });
});

describeWith(["redis", "mongod"], "indexes on a standalone MongoDB", () => {
  const newRedis = useRedis();
  const newMongo = useMongo();

  it("give a name one winner across two processes under SIGKILL, and agree with the states", async function () {
    this.timeout(180_000);
    const env = clusterEnv(newRedis(), newMongo());
    await race(await spawnPair(env, GAME), { dataDir: "", mongoUri: env.MONGO_URI });
  });

  it("are read from real indexes: a page visits only its own documents, and a count none", async () => {
    const mongoUri = newMongo();
    const server = await serve(game, { mongoUri });
    await Promise.all(
      Array.from({ length: 200 }, (_, key) =>
        server.entity(guild.ref(key)).commands.set({ score: key + 1, weekly: key + 1, name: `n${key}` }),
      ),
    );
    const client = await mongoose.mongo.MongoClient.connect(mongoUri);
    afterTest(() => client.close());
    await client.db().command({ profile: 2 });
    await server.index(guild, "score").list({ limit: 3, reverse: true });
    await server.index(guild, "name").list({ limit: 3, prefix: "n5" });
    await server.index(guild, "weekly", { season: 1, group: "eu" }).list({ limit: 3, from: 100 });
    await client.db().command({ profile: 0 });
    const operations = await client
      .db()
      .collection("system.profile")
      .find({ ns: /guild$/, planSummary: /./ })
      .toArray();
    const reads = operations.filter(({ command }) => /sortKeys/.test(JSON.stringify(command)));
    const plans = reads.map(({ planSummary, docsExamined, hasSortStage = false }) => [
      planSummary.split(" ")[0],
      docsExamined,
      hasSortStage,
    ]);
    assert.deepEqual(
      plans,
      Array(3)
        .fill([
          ["IXSCAN", 4, false],
          ["IXSCAN", 0, false],
        ])
        .flat(),
    );
  });
});
