import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Client } from "@colyseus/sdk";
import { monitor, PASSWORD } from "../server/admin/setup.ts";
import { afterTest } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { caughtUp } from "../support/redis.ts";
import { join, serve } from "../support/server.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import {
  aclOfManual,
  clusterEnv,
  documents,
  optionsOf,
  PATIENT,
  pidOf,
  spawnPair,
} from "./support/cluster.ts";
import game, { table } from "./support/game.ts";
import { ownRedis } from "./support/members.ts";
import { startSentinels } from "./support/sentinels.ts";

const STUDIO = fileURLToPath(new URL("support/studio/game.ts", import.meta.url));

/** Calls a function of Colyseus's `matchMaker` in that process. */
async function matchMaker({ url }, ...call) {
  const headers = { "content-type": "application/json" };
  return (await fetch(`${url}/match-maker`, { method: "POST", headers, body: JSON.stringify(call) })).json();
}

/** A chat room in that very process, and a way to use its presence. */
async function roomOn(server, options = {}) {
  const { roomId } = await matchMaker(server, "handleCreateRoom", "chat", options);
  return {
    roomId,
    presence: (...call) => matchMaker(server, "remoteRoomCall", roomId, "usePresence", call),
    heard: () => matchMaker(server, "remoteRoomCall", roomId, "heard"),
  };
}

async function enter(server, method, ...args) {
  const room = await new Client(server.url)[method](...args);
  room.reconnection.enabled = false;
  const said = [];
  room.onMessage("said", (line) => said.push(line));
  afterTest(() => room.connection.close());
  return Object.assign(room, { said });
}

describeWith(["redis", "mongod"], "a studio's own rooms in a cluster", () => {
  const newMongo = useMongo({ replicaSet: true });

  it("are matchmade across processes with the manual's rights, and vanish with their process", async () => {
    const redis = await ownRedis();
    await redis.call("ACL", "SETUSER", "metaroom", ...aclOfManual("bazaar"));
    const env = clusterEnv(`redis://metaroom:PASSWORD@127.0.0.1:${redis.port}/1`, newMongo());
    const servers = await spawnPair({ ...env, ...PATIENT, ADMIN_PASSWORD: PASSWORD }, STUDIO);
    const [one, two] = servers;
    await assert.rejects(serve(game, optionsOf({ ...env, MONGO_URI: newMongo() })), /another store/);

    const chats = await Promise.all(
      [one, two, one, two].map((server) => enter(server, "joinOrCreate", "chat", { topic: "cats" })),
    );
    assert.equal(new Set(chats.map(({ roomId }) => roomId)).size, 1);
    chats[0].send("say", "hello");
    await until(() => chats.every(({ said }) => said.includes(`${chats[0].sessionId}: hello`)));
    for (const server of servers) {
      const listed = await matchMaker(server, "query", { name: "chat" });
      assert.deepEqual(
        listed.map(({ clients, metadata }) => [clients, metadata]),
        [[4, { topic: "cats" }]],
      );
    }

    const far = await roomOn(two, { topic: "dogs", size: 1 });
    assert.equal(await matchMaker(one, "remoteRoomCall", far.roomId, "where", []), pidOf(two));
    assert.deepEqual(await matchMaker(one, "findRoomsByIds", [far.roomId, "none"]), [far.roomId]);
    assert.equal((await enter(one, "joinById", far.roomId)).roomId, far.roomId);
    await assert.rejects(enter(one, "joinById", far.roomId), /locked/);
    await assert.rejects(enter(one, "join", "chat", { topic: "dogs" }), /no rooms found/);

    const named = await Promise.all(
      servers.map((each) => matchMaker(each, "handleCreateRoom", "chat", { id: "hall" })),
    );
    assert.equal(named[0].processId, named[1].processId);
    assert.equal((await matchMaker(one, "query", { name: "chat" })).length, 3);

    // Entities' rooms add neither a channel nor a key.
    const traces = async () =>
      (await redis.call("PUBSUB", "CHANNELS")).filter((name) => !/:ipc:/.test(name)).sort();
    const before = await traces();
    const ann = await join(game, one);
    await Promise.all(["a", "b", "c"].map((key) => ann.entity(table.ref(key)).subscribe()));
    assert.deepEqual(
      (await traces()).filter((name) => !before.includes(name)),
      [],
    );
    assert.deepEqual(await matchMaker(one, "query", { name: "table", unlisted: false }), []);

    const kinds = (await monitor(two)).rooms.map(({ kind }) => kind).sort();
    assert.deepEqual(kinds, ["chat", "chat", "chat", "profile", "table", "table", "table"]);

    // New rooms even out the processes, but go only where their kind is defined, as in a deploy.
    for (let made = 0; made < 5; made++) await matchMaker(one, "createRoom", "chat", {});
    const { processId } = await matchMaker(one, "getRoomById", far.roomId);
    assert.equal((await matchMaker(one, "query", { name: "chat", processId })).length, 4);
    await fetch(`${two.url}/define-arena`, { method: "POST" });
    for (const server of [two, one, two])
      assert.equal((await matchMaker(server, "createRoom", "arena", {})).processId, processId);

    assert.equal((await matchMaker(one, "fetchAll")).length, 2);
    await two.kill();
    await until(async () => (await matchMaker(one, "fetchAll")).length === 1);
    assert.deepEqual(await matchMaker(one, "query", { topic: "dogs" }), []);
    await assert.rejects(enter(one, "joinById", far.roomId), /not found/);
    const next = await enter(one, "joinOrCreate", "chat", { topic: "dogs" });
    assert.equal(await matchMaker(one, "remoteRoomCall", next.roomId, "where", []), pidOf(one));
  });

  it("go on beside the game, through sentinels and TLS, when the primary is killed", async () => {
    const { url, certificate, primary, replica, killPrimary } = await startSentinels({ tls: true });
    const env = clusterEnv(url, newMongo());
    await assert.rejects(serve(game, optionsOf(env)), /self.signed certificate/);
    const [one, two] = await spawnPair({ ...env, ...PATIENT, NODE_EXTRA_CA_CERTS: certificate }, STUDIO);
    const [near, far] = await Promise.all([roomOn(one), roomOn(two, { topic: "dogs" })]);
    await near.presence("hset", "scores", "ann", "7");
    await caughtUp(replica, primary);

    const players = await Promise.all([join(game, one), join(game, two)]);
    const confirmed = players.map(() => []);
    const dig = (id) =>
      Promise.all(
        players.map(async ({ profile }, at) =>
          confirmed[at].push(`${id} ${await profile.commands.dig({ id })}`),
        ),
      );
    await dig("before");
    await killPrimary();
    const [score] = await Promise.all([far.presence("hget", "scores", "ann"), dig("during")]);
    assert.ok(score === "7" || /does not answer/.test(score.failed), JSON.stringify(score));

    assert.equal(await far.presence("hincrby", "scores", "ann", 1), 8);
    await near.presence("publish", "news", "after");
    await until(async () => (await far.heard()).includes("after"));
    await until(async () => (await matchMaker(one, "query", { topic: "dogs" })).length === 1);
    assert.equal((await enter(one, "joinOrCreate", "chat", { topic: "dogs" })).roomId, far.roomId);
    const stored = await documents(env.MONGO_URI);
    assert.deepEqual(
      players.map(({ playerId }) => stored.get(`profile:${playerId}`).state.ledger),
      confirmed,
    );
    assert.match(await replica.call("INFO", "keyspace"), /^# Keyspace\s+db3:[^\n]*\s*$/);

    assert.equal(await two.process.end("SIGTERM"), 0);
    assert.deepEqual(await near.presence("smembers", "disposed"), [far.roomId]);
  });
});
