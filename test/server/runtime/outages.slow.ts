import assert from "node:assert/strict";
import lab, { profile } from "../../fixtures/lab.ts";
import { afterTest } from "../../support/cleanup.ts";
import { startMongod } from "../../support/mongod.ts";
import { describeWith } from "../../support/needs.ts";
import { ROOT } from "../../support/process.ts";
import { join, serve, spawnServer } from "../../support/server.ts";
import { inStore } from "../../support/stored.ts";
import { onEachStore } from "../../support/stores.ts";
import { until } from "../../support/until.ts";

const LAB = `${ROOT}test/fixtures/lab.ts`;
const KILLS = 4;

/** Clients count upward, several commands at a time, while `strike` is called again and again. */
async function countThrough(server, mongoUri, strike) {
  const sessions = await Promise.all(Array.from({ length: 6 }, () => join(lab, server)));
  const issued = sessions.map(() => 0);
  let running = true;
  const lane = async (session, index) => {
    while (running) {
      const expected = ++issued[index];
      assert.equal(await session.profile.commands.count(), expected);
    }
  };
  const counting = Promise.all(
    sessions.flatMap((session, index) => Array.from({ length: index + 1 }, () => lane(session, index))),
  );
  const progress = () => {
    const before = [...issued];
    return Promise.race([counting, until(() => issued.every((count, index) => count > before[index] + 20))]);
  };
  for (let strikes = 0; strikes < KILLS; strikes++) await progress().then(strike);
  await progress();
  running = false;
  await counting;
  const documents = await inStore({ game: "lab", dataDir: server.dataDir, mongoUri }, (store) =>
    Promise.all(sessions.map(({ playerId }) => store.load(profile.ref(playerId)))),
  );
  assert.deepEqual(
    documents.map(({ state }) => state.big),
    issued,
  );
}

onEachStore("A server that is killed again and again", (mongoUri) => {
  it("counts exactly the commands that were issued", async () => {
    const uri = mongoUri();
    const server = await spawnServer(LAB, { MONGO_URI: uri });
    await countThrough(server, uri, () => server.kill().then(server.start));
  });
});

describeWith(["mongod"], "A failing database", () => {
  async function startWithMongo() {
    const mongod = await startMongod();
    afterTest(mongod.stop);
    const server = await serve(lab, { mongoUri: mongod.uri });
    const health = async () => {
      const response = await fetch(`${server.url}/healthz`);
      return { ...(await response.json()), status: response.status };
    };
    return { mongod, server, health };
  }

  it("loses and repeats nothing when mongod is killed again and again", async () => {
    const { mongod, server } = await startWithMongo();
    await countThrough(server, mongod.uri, mongod.restart);
  });

  it("tells connect() that it may be called again while mongod is dead, and then lets it in", async () => {
    const { mongod, server } = await startWithMongo();
    await mongod.kill();
    await assert.rejects(join(lab, server, { timeoutMs: 1000 }), {
      code: "UNAVAILABLE",
      message: /connect\(\) may be called again/,
    });
    await mongod.restart();
    assert.equal(await (await join(lab, server)).profile.commands.count(), 1);
  });

  it("confirms nothing while it is frozen, says so, and finds out what became of the write", async () => {
    const { mongod, server, health } = await startWithMongo();
    const session = await join(lab, server);
    assert.equal((await health()).status, 200);
    mongod.freeze();
    afterTest(mongod.thaw);
    const calls = Array.from({ length: 2000 }, () => session.profile.commands.count());
    const probes = ["livez", "readyz"].map(async (name) => (await fetch(`${server.url}/${name}`)).status);
    assert.deepEqual(await health(), { status: 503, problem: "The database does not answer." });
    assert.deepEqual(await Promise.all(probes), [200, 503]);
    // A load gives up after the same time as the write, which the frozen server still holds.
    await assert.rejects(server.entity(profile.ref("nobody")).read(), { code: "UNAVAILABLE" });
    assert.deepEqual([session.pending, session.status], [2000, "online"]);
    mongod.thaw();
    assert.deepEqual(
      await Promise.all(calls),
      Array.from(calls, (_, index) => index + 1),
    );
    await until(async () => (await health()).status === 200);
  });
});
