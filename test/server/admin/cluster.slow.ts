import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { clusterEnv, spawnPair } from "../../cluster/support/cluster.ts";
import { describeWith } from "../../support/needs.ts";
import { startRedis } from "../../support/redis.ts";
import { afterTest } from "../../support/cleanup.ts";
import { freeze } from "../../support/freeze.ts";
import { post } from "../../support/raw-client.ts";
import { useMongo } from "../../support/stores.ts";
import { until } from "../../support/until.ts";
import { api, attempt, basic, chest, monitor, PASSWORD, play, VAULT } from "./setup.ts";

describeWith(["mongod", "redis"], "the admin of two processes", () => {
  const mongoUri = useMongo({ replicaSet: true });

  async function startTwo() {
    const redis = await startRedis();
    afterTest(redis.stop);
    const env = { ...clusterEnv(redis.url, mongoUri()), ADMIN_PASSWORD: PASSWORD };
    return { redis, servers: await spawnPair(env, VAULT) };
  }

  it("sees, changes, bans and erases players wherever they are", async () => {
    const [a, b] = (await startTwo()).servers;
    const sessions = new Map();
    const here = (await monitor(a)).memory.processId;
    const far = await until(async () => {
      const name = `p${sessions.size}`;
      sessions.set(name, await play(sessions.size % 2 ? a : b, name));
      const { rooms } = await monitor(a);
      const far = rooms.filter(({ process }) => process !== here);
      return far.length >= 2 && far.length < rooms.length && far;
    });
    assert.deepEqual(
      (await monitor(b)).rooms.map(({ player }) => player).sort(),
      [...sessions.keys()].sort(),
    );
    assert.ok((await api(a, "GET players")).found.every(({ online }) => online));
    const [banned, erased] = far.map(({ player }) => sessions.get(player));

    await api(a, `POST entities/profile/${banned.playerId}/commands/grant`, { args: { gold: 5 } });
    await until(() => banned.profile.state.gold === 105);
    assert.equal((await api(a, `GET entities/profile/${banned.playerId}`)).history[0].name, "grant");
    assert.equal((await monitor(a, `/room?roomId=${far[0].roomId}`)).state.gold, 105);

    await api(a, "PUT config", { values: { price: 1 } });
    for (const session of sessions.values())
      assert.equal(await session.profile.commands.buy("hat"), session === banned ? 104 : 99);

    await api(a, `PUT players/${banned.playerId}/ban`, { until: "2099-01-01T00:00:00Z" });
    for (const server of [a, b])
      await assert.rejects(play(server, banned.playerId), { code: "BANNED", message: /until 2099-01-01/ });
    await until(() => banned.status === "closed");

    await erased.entity(chest.ref(`${erased.playerId}:1`)).subscribe();
    const renaming = (async () => {
      for (;;) await erased.profile.commands.rename("private");
    })().catch((error) => (error.cause ?? error).code);
    assert.equal((await api(a, `DELETE players/${erased.playerId}`)).entities, 2);
    assert.equal(await renaming, "ERASED");
    assert.equal((await attempt(b, `GET players/${erased.playerId}`)).status, 404);
    assert.equal((await play(b, erased.playerId)).profile.state.name, "");
    assert.deepEqual((await api(b, "GET incidents")).found, []);
  });

  it("charts both processes on either, shares operators, and warns of a frozen process and of a lost Redis", async () => {
    const { redis, servers } = await startTwo();
    const [a, b] = servers;
    const { password } = await api(a, "POST operators", { name: "sam", role: "read" });
    const asSam = () => fetch(`${b.url}/admin/api/me`, { headers: basic(`sam:${password}`) });
    assert.equal((await asSam()).status, 200);
    await api(a, "DELETE operators/sam");
    assert.equal((await asSam()).status, 401);

    const overview = (server) => api(server, "GET overview");
    const sum = (values) => Math.round(values.reduce((total, value) => total + value, 0) * 10) / 10;
    const sessions = [];
    await until(async () => {
      sessions.push(await play(servers[sessions.length % 2], `p${sessions.length}`));
      return (await overview(a)).processes.filter(({ players }) => players > 0).length === 2;
    });
    for (const session of sessions) {
      session.on("error", () => {});
      await session.profile.commands.buy("hat");
      await assert.rejects(session.profile.commands.crash());
      const [, { changes }] = (await api(b, `GET entities/profile/${session.playerId}/activity`)).history;
      assert.deepEqual(changes[0], { path: ["gold"], before: 100, after: 90 });
    }
    const totals = ({ series }) => [
      sum(series.commandsPerSecond),
      sum(series.errors),
      Math.max(...series.players),
    ];
    const expected = [(2 * sessions.length) / 10, sessions.length, sessions.length];
    const hasAll = async (server) => (
      await sleep(250),
      `${totals(await overview(server))}` === `${expected}`
    );
    for (const server of servers) await until(() => hasAll(server));

    const troubles = ({ warnings }) => warnings.map(({ kind }) => kind).filter((kind) => kind !== "latency");
    freeze(b.process.child);
    const frozen = await overview(a);
    assert.deepEqual(
      [troubles(frozen), frozen.processes.map(({ answered }) => answered), totals(frozen)],
      [["process", "errors"], [true, false], expected],
    );
    await b.kill();
    await redis.kill();
    await until(async () => troubles(await overview(a))[0] === "redis");
    assert.deepEqual(totals(await overview(a)), expected);
  });

  it("stores exactly one of two publications that replace the same one, and both if they name none", async () => {
    const { servers } = await startTwo();
    const publishOnBoth = (replaces?: number) =>
      Promise.all(
        servers.map((server, index) =>
          attempt(server, "PUT config", { values: { price: 1 + index }, replaces }),
        ),
      );
    for (let replaces = 0; replaces < 20; replaces++) {
      const statuses = (await publishOnBoth(replaces)).map(({ status }) => status);
      assert.deepEqual(statuses.toSorted(), [200, 409]);
      for (const server of servers) {
        const { current, value } = await api(server, "GET config");
        assert.deepEqual([current, value.price], [replaces + 1, 1 + statuses.indexOf(200)]);
      }
    }
    assert.deepEqual(
      (await publishOnBoth()).map(({ status }) => status),
      [200, 200],
    );
    const { found } = await api(servers[0], "GET audit?limit=2");
    assert.deepEqual(found.map(({ detail }) => detail.replaces).sort(), [20, 21]);
  });

  it("brings a ban and a config to a process that Redis could not tell", async () => {
    const {
      redis,
      servers: [a, b],
    } = await startTwo();
    await redis.kill();
    await api(a, "PUT config", { values: { price: 2 } });
    await api(a, "PUT players/ann/ban", {});
    await until(async () => (await post(`${b.url}/auth/login`, { credentials: "ann" })).code === "BANNED");
    await b.process.printed(/published config is in force/);
  });
});
