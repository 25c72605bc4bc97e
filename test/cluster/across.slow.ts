import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { matchMaker, Server } from "@colyseus/core";
import { WebSocketTransport } from "@colyseus/ws-transport";
import { defineGame } from "metaroom";
import { mount } from "metaroom/server";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { freePort } from "../support/ports.ts";
import { startCli } from "../support/process.ts";
import { logIn, reserve } from "../support/raw-client.ts";
import { useRedis } from "../support/redis.ts";
import { join, serve, spawnServer } from "../support/server.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import { clusterEnv, documents, GAME, optionsOf, pidOf, redisClient, SECRET } from "./support/cluster.ts";
import game, { profile, table } from "./support/game.ts";

describeWith(["redis", "mongod"], "one game on two processes", () => {
  const newRedis = useRedis();
  const newMongo = useMongo({ replicaSet: true });

  /** `near` runs in this process and `far` in another. Ann lives on the first and Bob on the second. */
  async function setUp() {
    const env = clusterEnv(newRedis(), newMongo());
    const far = await spawnServer(GAME, env);
    const near = await serve(game, optionsOf(env));
    const [ann, bob] = await Promise.all([join(game, near), join(game, far)]);
    assert.equal(await ann.profile.commands.where(), process.pid);
    assert.equal(await bob.profile.commands.where(), pidOf(far));
    return { env, near, far, ann, bob };
  }

  it("gives one owner to a player who logs in on both at once, and spreads those who enter at one", async () => {
    const { near, far } = await setUp();
    const twice = async () => {
      const deviceKey = randomUUID();
      const tabs = await Promise.all([near, far].map((server) => join(game, server, { deviceKey })));
      const [first, second] = await Promise.all(tabs.map((tab) => tab.profile.commands.where()));
      assert.equal(first, second);
      await Promise.all(tabs.map((tab, index) => tab.profile.commands.dig({ id: `${index}` })));
      await until(() => tabs.every((tab) => tab.profile.state.ledger.length === 2));
      assert.equal(tabs[0].profile.state.gold, tabs[1].profile.state.gold);
    };
    await Promise.all(Array.from({ length: 10 }, twice));

    const crowd = await Promise.all(Array.from({ length: 40 }, () => join(game, near)));
    const homes = await Promise.all(crowd.map((session) => session.profile.commands.where()));
    assert.ok(homes.filter((pid) => pid === pidOf(far)).length >= 8);
  });

  it("carries calls, queries, reads, messages, reminders and shared entities", async () => {
    const { near, ann, bob } = await setUp();
    const to = bob.playerId;
    assert.equal(await near.entity(profile.ref(to)).commands.receive({ id: "call", amount: 5 }), 5);
    await assert.rejects(near.entity(profile.ref(to)).commands.gift({ id: "no", to, amount: 9999 }), {
      code: "TOO_POOR",
    });
    await assert.rejects(ann.entity(profile.ref("nobody")).queries.gold(), { code: "NOT_FOUND" });
    assert.equal(await ann.entity(profile.ref(to)).queries.gold(), 1005);
    assert.equal(await ann.profile.commands.peek(to), 1005);

    await ann.profile.commands.gift({ id: "message", to, amount: 10 });
    await ann.profile.commands.payLater({ id: "reminder", to, after: 300 });
    await ann.close();
    await until(() => bob.profile.state.ledger.length === 3);
    assert.deepEqual([...bob.profile.state.ledger].sort(), [
      "for:call 5",
      "for:message 10",
      "for:reminder 1",
    ]);

    const his = await bob.entity(table.ref("t")).subscribe();
    const hers = await (await join(game, near)).entity(table.ref("t")).subscribe();
    await Promise.all([his.commands.play({ id: "his" }), hers.commands.play({ id: "hers" })]);
    await until(() => his.state.ledger.length === 2 && his.state.ledger.join() === hers.state.ledger.join());
  });

  it("runs opposed transactions whole or not at all, without deadlock", async () => {
    const { env, ann, bob } = await setUp();
    const pay = (from, to, id, amount) => from.profile.commands.pay({ id, to: to.playerId, amount });
    const rounds = Array.from({ length: 15 }, (_, round) => [
      pay(ann, bob, `a${round}`, 3),
      pay(bob, ann, `b${round}`, 1),
    ]);
    await assert.rejects(pay(ann, bob, "too much", 9999), { code: "TOO_POOR" });
    await Promise.all(rounds.flat());
    await until(() => ann.profile.state.gold === 970 && bob.profile.state.gold === 1030);
    const stored = await documents(env.MONGO_URI);
    for (const { playerId, profile } of [ann, bob]) {
      assert.equal(profile.state.ledger.length, 30);
      assert.deepEqual(stored.get(`profile:${playerId}`).state.ledger, [...profile.state.ledger]);
    }
  });

  it("leads a seat to its owner, and reaches that room through Colyseus with no channel for each room", async () => {
    const { env, near, far } = await setUp();
    const deviceKey = randomUUID();
    await join(game, far, { deviceKey });
    const login = await logIn(near.url, deviceKey);
    const seat = await reserve(near.url, login);
    assert.notEqual(seat.processId, matchMaker.processId);
    assert.equal(
      (await matchMaker.remoteRoomCall(seat.roomId, "metadata", undefined, 30_000)).player,
      login.playerId,
    );

    const call = await redisClient(env.REDIS_URL);
    // Each process has one channel for Metaroom's requests and one for Colyseus's.
    await until(async () => (await call("PUBSUB", "CHANNELS")).length === 4);
    for (const key of await call("KEYS", "*")) assert.match(key, /^metaroom:bazaar:/);
  });

  it("shares Redis and MongoDB with another game", async () => {
    const env = clusterEnv(newRedis(), newMongo());
    const twin = defineGame({ name: "twin", profile, entities: [table] });
    const far = await spawnServer(GAME, env);
    const near = await serve(twin, optionsOf(env));
    const sit = async (session) => (await session).entity(table.ref("same key")).subscribe();
    const [theirs, ours] = await Promise.all([sit(join(game, far)), sit(join(twin, near))]);
    await Promise.all([theirs.commands.play({ id: "theirs" }), ours.commands.play({ id: "ours" })]);
    assert.deepEqual([await theirs.commands.where(), await ours.commands.where()], [pidOf(far), process.pid]);
    for (const [name, line] of [
      ["bazaar", "theirs 0"],
      ["twin", "ours 0"],
    ])
      assert.deepEqual((await documents(env.MONGO_URI, name)).get("table:same key").state.ledger, [line]);
  });

  it("takes in a game that is mounted on a Colyseus server", async () => {
    const env = clusterEnv(newRedis(), newMongo());
    const far = await spawnServer(GAME, env);
    const port = await freePort();
    const options = { game, logLevel: "silent", dataDir: tempDir(), ...optionsOf(env) } as const;
    const transport = new WebSocketTransport({ server: createServer() });
    const colyseus = new Server({ transport, greet: false, gracefullyShutdown: false });
    afterTest(() => colyseus.gracefullyShutdown(false));
    afterTest((await mount(colyseus, options)).close);
    await colyseus.listen(port, "127.0.0.1");
    await until(async () => (await (await join(game, far)).profile.commands.where()) === process.pid);
  });

  it("refuses to start with the embedded store, or without Redis, in one line", async () => {
    const absent = `redis://:hunter2@127.0.0.1:${await freePort()}`;
    const cases = [
      [
        { REDIS_URL: newRedis(), JWT_SECRET: SECRET },
        /^metaroom serve: .*embedded store belongs to one process.*\n$/,
      ],
      [clusterEnv(absent, newMongo()), /^metaroom serve: Cannot use Redis at 127\.0\.0\.1:\d+ .*\n$/],
    ] as const;
    for (const [env, line] of cases) {
      const started = startCli(["serve", GAME], { env, cwd: tempDir() });
      assert.equal(await started.exited, 1);
      assert.match(started.output(), line);
      assert.doesNotMatch(started.output(), /hunter2/);
    }
  });
});
