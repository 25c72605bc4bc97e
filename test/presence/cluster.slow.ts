import assert from "node:assert/strict";
import { clusterEnv, optionsOf, redisClient } from "../cluster/support/cluster.ts";
import game, { club } from "../fixtures/clubs.ts";
import { describeWith } from "../support/needs.ts";
import { ROOT } from "../support/process.ts";
import { useRedis } from "../support/redis.ts";
import { join, serve, spawnServer } from "../support/server.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";

describeWith(["redis", "mongod"], "presence on a cluster", () => {
  const newRedis = useRedis();
  const newMongo = useMongo({ replicaSet: true });

  it("crosses processes, counts tabs once, and drops the players of a process that is killed", async function () {
    this.timeout(180_000);
    const env = clusterEnv(newRedis(), newMongo());
    const call = await redisClient(env.REDIS_URL);
    const ownerOf = ({ playerId }) => call("HGET", "metaroom:clubs:owners", `profile:${playerId}`);
    const far = await spawnServer(`${ROOT}test/fixtures/clubs.ts`, env);
    // These join while there is one process, so the other has to ask for them when it starts.
    const deviceKey = crypto.randomUUID();
    const [bob, cid] = [await join(game, far, { deviceKey }), await join(game, far)];
    const hall = await cid.entity(club.ref("a")).subscribe();
    const near = await serve(game, optionsOf(env));
    const ann = await join(game, near);
    assert.notEqual(await ownerOf(ann), await ownerOf(bob));
    const shows = (handle, ...sessions) =>
      until(
        () =>
          handle.online.size === sessions.length &&
          sessions.every(({ playerId }) => handle.online.has(playerId)),
      );
    for (const { playerId } of [bob, cid]) await ann.profile.commands.befriend(playerId);
    await shows(ann.profile, bob, cid);

    // Ann's command borrows the club from the other process.
    for (const { playerId } of [cid, ann]) await hall.commands.add(playerId);
    const annsHall = await ann.entity(club.ref("a")).subscribe();
    await shows(hall, ann, cid);
    await ann.profile.commands.leave("a");
    await shows(hall, cid);
    assert.equal((await until(() => annsHall.endReason)).code, "CLOSED");

    // Bob's second tab enters at the process that lives on, so he comes back. Cid cannot.
    const secondTab = await join(game, near, { deviceKey });
    await bob.close();
    await far.kill();
    await secondTab.profile.commands.work();
    await shows(ann.profile, bob);
    await secondTab.close();
    await shows(ann.profile);

    await far.start();
    await shows(ann.profile, cid);
  });
});
