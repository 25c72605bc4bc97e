import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { clusterEnv, spawnPair } from "../../cluster/support/cluster.ts";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { describeWith } from "../../support/needs.ts";
import { startRedis } from "../../support/redis.ts";
import { join, spawnServer } from "../../support/server.ts";
import { useMongo } from "../../support/stores.ts";
import { until } from "../../support/until.ts";
import game, { chest, clock, gate } from "./game.ts";
import { linesOf } from "./logs.ts";

const GAME = fileURLToPath(new URL("game.ts", import.meta.url));
const LIMIT = { HANDLER_TIMEOUT_MS: "1000" };

/** Each hang that a process has named and found. */
const hangsOf = (server) => linesOf(server.process, /is being stopped/).filter(({ at }) => at);
const handlersOf = (server) => hangsOf(server).map(({ handler }) => handler);

describe("a server whose handler never returns", () => {
  it("rejects that command without a trace, and goes on with the player's and a bystander's", async () => {
    const server = await spawnServer(GAME, LIMIT);
    const [ann, bob] = [await join(game, server), await join(game, server)];
    const hanging = assert.rejects(ann.profile.commands.search("endless"), { code: "HANDLER_TIMEOUT" });
    assert.deepEqual(await Promise.all([ann.profile.commands.add(), bob.profile.commands.add()]), [1, 1]);
    await hanging;
    const { entity, handler, at } = await until(() => hangsOf(server)[0]);
    assert.deepEqual([entity, handler], [`profile:${ann.playerId}`, "search"]);
    assert.match(at, /watchdog.game\.ts:\d+$/);
    assert.equal(await server.process.end("SIGTERM"), 0);
    assert.doesNotMatch(server.process.output(), /debugger/i);
  });

  it("refuses the same run, also after a restart, and gives the handler's other runs a short limit", async () => {
    // Only in development does a client get the error's own message.
    const server = await spawnServer(GAME, { ...LIMIT, NODE_ENV: "development" });
    const [ann, bob] = [await join(game, server), await join(game, server)];
    const search = (session, text) => session.profile.commands.search(text);
    await assert.rejects(search(ann, "endless"), /within 1000 ms/);
    await assert.rejects(search(ann, "endless"), /hung before/);
    assert.equal(await search(ann, "short"), "short");
    await assert.rejects(search(bob, "endless"), /within 200 ms/);
    await server.kill();
    await server.start();
    await assert.rejects(search(ann, "endless"), /hung before/);
    assert.equal(await search(ann, "short"), "short");
  });

  it("denies access when the predicate hangs", async () => {
    const server = await spawnServer(GAME, LIMIT);
    const ann = await join(game, server);
    await assert.rejects(ann.entity(gate.ref("endless")).subscribe(), { code: "FORBIDDEN" });
    assert.equal((await ann.entity(gate.ref("other")).subscribe()).state.count, 0);
    const { entity, handler } = await until(() => hangsOf(server)[0]);
    assert.deepEqual([entity, handler], ["gate:endless", "@access"]);
  });

  it("stops a timer once, refuses its later runs, and keeps its entity playable", async () => {
    const server = await spawnServer(GAME, LIMIT);
    const seat = await (await join(game, server)).entity(clock.ref("c")).subscribe();
    await server.process.printed(/hung before/);
    assert.equal(await seat.commands.add(), 1);
    assert.deepEqual(handlersOf(server), ["@timer.tick"]);
  });

  it("refuses the entity whose migration hangs, and migrates the others", async () => {
    const env = { ...LIMIT, DATA_DIR: tempDir() };
    const old = await spawnServer(GAME, env);
    const writer = await join(game, old);
    for (const key of ["one", "two", "two"])
      await (await writer.entity(chest.ref(key)).subscribe()).commands.add();
    await writer.close();
    await old.kill();
    const server = await spawnServer(GAME, { ...env, GAME_VERSION: 2 });
    const ann = await join(game, server);
    await assert.rejects(ann.entity(chest.ref("one")).subscribe(), { code: "BAD_STORED_STATE" });
    assert.equal((await ann.entity(chest.ref("two")).subscribe()).state.count, 2);
    assert.equal(await until(() => handlersOf(server)[0]), "@migration.2");
  });
});

describeWith(["redis", "mongod"], "a cluster whose reminder never returns", function () {
  this.timeout(240_000);
  const newMongo = useMongo();

  /** Ann's profile is on the first process, and plans the hang and then an `add`. */
  async function setUp(hang) {
    const redis = await startRedis();
    afterTest(redis.stop);
    const env = { ...clusterEnv(redis.url, newMongo()), ...LIMIT, DATA_DIR: tempDir() };
    const servers = await spawnPair(env, GAME);
    const deviceKey = randomUUID();
    const ann = await join(game, servers[0], { deviceKey });
    await ann.profile.commands.plan(hang);
    return { servers, ann, deviceKey };
  }

  it("stops it once, runs the next reminder, and does not meet it after a restart", async () => {
    const { servers, ann, deviceKey } = await setUp("block");
    await until(() => ann.profile.state.count === 1);
    await until(() => servers.flatMap(handlersOf).length > 0);
    assert.deepEqual(servers.flatMap(handlersOf), ["block"]);
    await ann.close();
    await Promise.all(servers.map((server) => server.kill()));
    await Promise.all(servers.map((server) => server.start()));
    const again = await join(game, servers[1], { deviceKey });
    await again.profile.commands.plan("block");
    await until(() => again.profile.state.count === 2);
    assert.deepEqual(servers.flatMap(handlersOf), []);
  });

  it("loses one process to a hang that cannot be stopped, and the other refuses it", async () => {
    const { servers, deviceKey } = await setUp("inGenerator");
    const lost = await Promise.race(servers.map((server) => server.process.exited.then(() => server)));
    const survivor = servers.find((server) => server !== lost);
    assert.equal(linesOf(lost.process, /ends itself/)[0].handler, "inGenerator");
    const ann = await join(game, survivor, { deviceKey });
    await until(() => ann.profile.state.count === 1);
    await survivor.process.printed(/hung before/);
    assert.deepEqual(handlersOf(survivor), []);
  });
});
