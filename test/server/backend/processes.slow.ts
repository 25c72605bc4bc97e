import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { Client } from "@colyseus/sdk";
import { clusterEnv, PATIENT, spawnPair } from "../../cluster/support/cluster.ts";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { examplesOf, runExample } from "../../support/doc-examples.ts";
import { writeFiles } from "../../support/files.ts";
import { describeWith } from "../../support/needs.ts";
import { startCli } from "../../support/process.ts";
import { useRedis } from "../../support/redis.ts";
import { join, spawnServer } from "../../support/server.ts";
import { onEachStore, useMongo } from "../../support/stores.ts";
import { until } from "../../support/until.ts";
import { api, PASSWORD } from "../admin/setup.ts";
import { post } from "./hosts.ts";

const BACKEND = `
import express from "express";
import { defineBackend } from "metaroom";
import { till } from "./game.ts";

export default defineBackend({
  async setup({ app, server, onClose }) {
    const grant = (once) => server.entity(till.ref("a"), { once }).commands.grant(5);
    await grant("at the first start");
    onClose(() => console.log("Cleaned up"));
    app.post("/paid", express.json(), async ({ body }, response) => {
      const gold = await grant(body.order);
      if (body.dies) process.kill(process.pid, "SIGKILL");
      response.json(gold);
    });
    app.post("/slow", async (_request, response) => {
      console.log("Under way");
      await new Promise((resolve) => process.once("SIGTERM", () => setTimeout(resolve, 300)));
      response.json(await grant("slow"));
    });
    app.post("/bug", () => null.gold);
    app.get("/:page", (_request, response) => response.end());
  },
});`;

/** A project with no libraries of its own. */
const project = () =>
  writeFiles(tempDir(), {
    "game.ts": readFileSync(new URL("game.ts", import.meta.url)),
    "game.server.ts": BACKEND,
  });
const pay = (url, order, dies = false) => post(`${url}/paid`, JSON.stringify({ order, dies }));

onEachStore("a webhook with once", (mongoUri) => {
  it("gives the first result after its process was killed between the write and the answer", async () => {
    const server = await spawnServer(project(), { MONGO_URI: mongoUri() ?? "" });
    assert.deepEqual(await pay(server.url, 1), [200, 10]);
    await assert.rejects(pay(server.url, "$order.2", true), /fetch failed/);
    await server.process.exited;
    await server.start();
    assert.deepEqual(await pay(server.url, "order 3"), [200, 20]);
    const repeats = [1, "$order.2", "$order.2"].map(async (order) => (await pay(server.url, order))[1]);
    assert.deepEqual(await Promise.all(repeats), [10, 15, 15]);
  });
});

describe("a backend's setup in a process", () => {
  it("logs what went wrong, and answers a request that is under way at SIGTERM", async () => {
    const { url, process } = await spawnServer(project(), { LOG_LEVEL: "warn", SHUTDOWN_DELAY_MS: 0 });
    await process.printed(/"\/healthz".*also fits paths that Metaroom answers itself/);
    await post(`${url}/bug?key=hidden`);
    await process.printed(/game\.server\.ts.*"path":"\/bug".*A route of the backend failed/);
    const slow = post(`${url}/slow`);
    await process.printed(/Under way/);
    assert.deepEqual(await Promise.all([process.end("SIGTERM"), slow]), [0, [200, 10]]);
    assert.match(process.output(), /Cleaned up/);
    assert.doesNotMatch(process.output(), /hidden/);
  });

  it("runs again after each reload of metaroom dev, also after one that failed", async () => {
    const cwd = project();
    const cli = startCli(["dev"], { cwd, env: { PORT: 0, DATA_DIR: "" } });
    afterTest(() => cli.end("SIGTERM"));
    const [, url] = await cli.printed(/serves backend at (\S+)/);
    assert.deepEqual(await pay(url, 1), [200, 10]);
    writeFiles(cwd, { "game.server.ts": BACKEND.replace("onClose(() =>", "missing(() =>") });
    await cli.printed(/Cleaned up[^]*"setup" failed: missing is not defined/);
    writeFiles(cwd, { "game.server.ts": BACKEND.replace("response.json(gold)", "response.json({ gold })") });
    await cli.printed(/Reloaded backend/);
    assert.deepEqual(await pay(url, 1), [200, { gold: 10 }]);
  });
});

const SHOP_SECRET = "shared with the shop";
const recipe = () => writeFiles(tempDir(), examplesOf("guides/backend.md"));

function order(server, fields, secret = SHOP_SECRET) {
  const body = JSON.stringify(fields, null, 1);
  const signature = createHmac("sha256", secret).update(body).digest("hex");
  const headers = { "content-type": "application/json", "x-signature": signature };
  return post(`${server.url}/paid`, body, "", { headers });
}

describe("The page on the backend", () => {
  it("has a shop that its test tests", () => runExample("guides/backend.md", "shop.test.ts"));

  it("has a backend that does not start without its secret", async () => {
    const cli = startCli(["serve", "game.ts"], { cwd: recipe(), env: { PORT: 0, DATA_DIR: "" } });
    assert.equal(await cli.exited, 1);
    assert.match(cli.output(), /The backend's "setup" failed: Set SHOP_SECRET\./);
  });

  it("has a race that its script wins, and a webhook that heeds the signature", async () => {
    const server = await spawnServer(recipe(), { SHOP_SECRET });
    process.env.GAME_URL = server.url;
    afterTest(() => delete process.env.GAME_URL);
    await runExample("guides/backend.md", "play.ts");
    const { playerId } = await join((await runExample("guides/backend.md", "game.ts")).default, server);
    const paid = { id: "order-1", player: playerId, gems: 50 };
    assert.equal((await order(server, { ...paid, gems: 999 }, "a guess"))[0], 401);
    assert.equal((await order(server, { ...paid, player: "nobody" }))[0], 404);
    assert.deepEqual([await order(server, paid), await order(server, paid)], Array(2).fill([200, 50]));
  });
});

describeWith(["redis", "mongod"], "The page on the backend, on two processes", () => {
  const newRedis = useRedis();
  const newMongo = useMongo({ replicaSet: true });

  it("pays an order and a prize once, and throws players out of a room on either process", async () => {
    const env = { ...clusterEnv(newRedis(), newMongo()), SHOP_SECRET, ADMIN_PASSWORD: PASSWORD };
    const servers = await spawnPair({ ...env, ...PATIENT }, recipe());
    const { default: game } = await runExample("guides/backend.md", "game.ts");
    const players = [];
    // Two come through each process, so wherever the room is, a ban and a sign-out each cross once.
    for (const server of [...servers, ...servers]) {
      const session = await join(game, server);
      const colyseus = new Client(server.url);
      colyseus.auth.token = await session.token();
      const race = await colyseus.joinOrCreate("race");
      race.reconnection.enabled = false;
      afterTest(() => race.connection.close());
      players.push({
        server,
        session,
        colyseus,
        race,
        left: new Promise((resolve) => race.onLeave(resolve)),
      });
    }
    assert.equal(new Set(players.map(({ race }) => race.roomId)).size, 1);

    const { session, race } = players[1];
    const paid = { id: "order-1", player: session.playerId, gems: 50 };
    const answers = await Promise.all(
      [...servers, ...servers, ...servers].map((server) => order(server, paid)),
    );
    assert.deepEqual(answers, Array(6).fill([200, 50]));
    race.send("run");
    await until(() => players.every(({ race }) => race.state.winner === session.playerId));
    await until(() => session.profile.state.gems > 50);
    assert.deepEqual(await order(servers[0], { ...paid, id: "order-2", gems: 1 }), [200, 61]);

    for (const [index, { server, session, colyseus, left }] of players.entries()) {
      if (index < 2) await api(server, `PUT players/${session.playerId}/ban`, {});
      else await session.account.signOutEverywhere();
      assert.equal(await left, 4000);
      await assert.rejects(colyseus.joinOrCreate("race"), index < 2 ? /BANNED/ : /SIGNED_OUT/);
    }
  });
});
