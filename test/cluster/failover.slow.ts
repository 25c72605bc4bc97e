import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { freeze } from "../support/freeze.ts";
import { afterTest } from "../support/cleanup.ts";
import { patientClock } from "../support/clocks.ts";
import { describeWith } from "../support/needs.ts";
import { startRedis } from "../support/redis.ts";
import { join, serve, spawnServer } from "../support/server.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import { clusterEnv, documents, GAME, optionsOf, pidOf } from "./support/cluster.ts";
import game, { profile, table } from "./support/game.ts";

const health = async ({ url }) => (await fetch(`${url}/healthz`)).json();

describeWith(["redis", "mongod"], "a cluster in trouble", () => {
  const newMongo = useMongo({ replicaSet: true });

  /** Ann enters at the `survivor`, in this process. Her profile and her table are on the `owner`. */
  async function setUp() {
    const redis = await startRedis();
    afterTest(redis.stop);
    const env = clusterEnv(redis.url, newMongo());
    const owner = await spawnServer(GAME, env);
    const survivor = await serve(game, optionsOf(env));
    const deviceKey = randomUUID();
    const direct = await join(game, owner, { deviceKey });
    await direct.entity(table.ref("t")).subscribe();
    const ann = await join(game, survivor, { deviceKey });
    const seat = await ann.entity(table.ref("t")).subscribe();
    assert.deepEqual(
      [await ann.profile.commands.where(), await seat.commands.where()],
      [pidOf(owner), pidOf(owner)],
    );
    const stored = async (id = `profile:${ann.playerId}`) =>
      (await documents(env.MONGO_URI)).get(id).state.ledger;
    const dig = async (id, session = ann) => `${id} ${await session.profile.commands.dig({ id })}`;
    return { redis, env, owner, survivor, direct, ann, seat, stored, dig };
  }

  it("goes on elsewhere when the owner is killed, with all that was confirmed", async () => {
    const { owner, ann, seat, stored, dig } = await setUp();
    const before = await dig("before");
    await seat.commands.play({ id: "before" });
    await ann.profile.commands.payLater({ id: "reminder", to: ann.playerId, after: 1000 });
    const during = [dig("first"), dig("second")];
    const move = seat.commands.play({ id: "during" });
    await owner.kill();
    const confirmed = [before, ...(await Promise.all(during)), await dig("after")];
    await move;
    assert.deepEqual(
      [await ann.profile.commands.where(), await seat.commands.where()],
      [process.pid, process.pid],
    );
    await until(() => ann.profile.state.ledger.includes("for:reminder 1"));
    const ledger = await stored();
    assert.deepEqual(ledger.toSpliced(ledger.indexOf("for:reminder 1"), 1), confirmed);
    assert.deepEqual(await stored("table:t"), ["before 0", "during 0"]);
  });

  it("takes no write and no confirmation from an owner that was frozen past its lease", async () => {
    const { owner, survivor, direct, ann, stored, dig } = await setUp();
    const confirmed = [await dig("before")];
    freeze(owner.process.child);
    // Both commands wait in the frozen process's sockets, and it runs them on its old state when it wakes.
    const stranded = dig("stranded", direct);
    const moved = dig("moved");
    const call = survivor.entity(profile.ref(ann.playerId)).commands.where();
    await assert.rejects(call, { code: "OUTCOME_UNKNOWN" });
    confirmed.push(await moved, await dig("after"));
    assert.equal(await ann.profile.commands.where(), process.pid);

    owner.process.child.kill("SIGCONT");
    confirmed.push(await stranded);
    assert.equal(await direct.profile.commands.where(), process.pid);
    assert.deepEqual(await stored(), confirmed);
    assert.deepEqual([...direct.profile.state.ledger], confirmed);
    assert.equal(await (await join(game, owner)).profile.commands.where(), pidOf(owner));
  });

  it("confirms nothing while Redis is away, and mends itself when it comes back empty", async () => {
    const { redis, owner, survivor, direct, ann, stored, dig } = await setUp();
    const confirmed = [await dig("before")];
    await redis.kill();
    await until(async () => /Redis/.test((await health(owner)).problem));
    assert.equal((await fetch(`${owner.url}/livez`)).status, 200);
    const during = dig("during");
    assert.deepEqual(await stored(), confirmed);
    await redis.restart();
    confirmed.push(await during);
    const bob = await join(game, survivor);
    await bob.profile.commands.pay({ id: "pay", to: ann.playerId, amount: 1 });
    assert.deepEqual(await stored(), [...confirmed, "for:pay 1"]);
    const homes = [ann.profile, direct.profile, survivor.entity(profile.ref(ann.playerId))];
    assert.equal(new Set(await Promise.all(homes.map((each) => each.commands.where()))).size, 1);
    assert.deepEqual([await health(owner), await health(survivor)], [{ status: "ok" }, { status: "ok" }]);
  });

  it("stops cleanly while Redis is frozen and a write waits for it", async () => {
    const { redis, owner, ann } = await setUp();
    redis.freeze();
    await until(async () => /Redis/.test((await health(owner)).problem));
    void ann.profile.commands.work({ id: "waits" });
    await health(owner);
    assert.equal(await owner.process.end("SIGTERM"), 0);
    await redis.kill();
  });

  it("saves 2,000 rooms on a stop signal, within the limit that comes before PM2's", async function () {
    this.timeout(240_000);
    const redis = await startRedis();
    afterTest(redis.stop);
    const env = clusterEnv(redis.url, newMongo());
    const server = await spawnServer(GAME, env);
    const sessions = [];
    const tables = [];
    for (let player = 0; player < 20; player++) {
      // A session that gave up on slow joins and began them again would only add to the server's work.
      const session = await join(game, server, { clock: patientClock() });
      sessions.push(session);
      const keys = Array.from({ length: 100 }, (_, index) => `${player}.${index}`);
      tables.push(...(await Promise.all(keys.map((key) => session.entity(table.ref(key)).subscribe()))));
    }
    // A command's history is written only when its entity is unloaded, so it shows that the save was awaited.
    await Promise.all(tables.map((each) => each.commands.play({ id: "move" })));
    for (const session of sessions) session.on("status", () => (session.network.offline ||= true));
    assert.equal(await server.process.end("SIGINT"), 0);
    const stored = await documents(env.MONGO_URI);
    for (const { key } of tables) {
      const { state, history } = stored.get(`table:${key}`);
      assert.deepEqual(state.ledger, ["move 0"]);
      assert.match(history, /play/);
    }
  });
});
