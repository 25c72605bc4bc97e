import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { Client as OlderClient } from "colyseus.js";
import WebSocket from "ws";
import { startGate } from "../client/transports-gate.ts";
import { logIn as logInStock, StockRoom } from "../rooms/stock-client.ts";
import { useBrowser } from "../support/browser.ts";
import { afterTest } from "../support/cleanup.ts";
import { patientClock } from "../support/clocks.ts";
import { describeWith } from "../support/needs.ts";
import { freePort } from "../support/ports.ts";
import { ROOT } from "../support/process.ts";
import { logIn, reserve } from "../support/raw-client.ts";
import { useRedis } from "../support/redis.ts";
import { join, spawnServer } from "../support/server.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";
import { clusterEnv, GAME, pidOf } from "./support/cluster.ts";
import game from "./support/game.ts";
import { startNginx } from "./support/nginx.ts";

const ADMIN_PASSWORD = "a password for this test";
const authorization = `Basic ${btoa(`admin:${ADMIN_PASSWORD}`)}`;

async function gauge(server, name) {
  const text = await (await fetch(`${server.url}/metrics`, { headers: { authorization } })).text();
  return Number(new RegExp(`^metaroom_${name} (\\d+)`, "m").exec(text)[1]);
}

/** The first message on a socket, or the error that refused it. */
function open(server, path, options = {}) {
  const socket = new WebSocket(`ws://127.0.0.1:${server.port}${path}`, options);
  afterTest(() => socket.terminate());
  return new Promise((resolve) => socket.on("message", resolve).on("error", resolve));
}

describeWith(["redis", "mongod"], "a socket for a room on another process", () => {
  const newRedis = useRedis();
  const newMongo = useMongo({ replicaSet: true });

  /** A player whose profile is kept on `owner` by a session there. `settings` is given the two ports. */
  async function setUp(settings = (_owner, _entry) => ({})) {
    const env = { ...clusterEnv(newRedis(), newMongo()), ADMIN_PASSWORD };
    const [ownerPort, entryPort] = [await freePort(), await freePort()];
    const [owner, entry] = await Promise.all([
      spawnServer(GAME, { ...env, PORT: ownerPort, ...settings(ownerPort, entryPort) }),
      spawnServer(GAME, { ...env, PORT: entryPort }),
    ]);
    const deviceKey = randomUUID();
    const tab = await join(game, owner, { deviceKey, clock: patientClock() });
    assert.equal(await tab.profile.commands.where(), pidOf(owner));
    return { owner, entry, deviceKey, tab };
  }

  it("is passed on for the SDK and a stock client, to no address that a client names, and leaves nothing behind", async () => {
    const { owner, entry, deviceKey } = await setUp();
    const gate = await startGate(entry.port, "pass");
    const ann = await join(game, gate, { deviceKey, clock: patientClock() });
    assert.equal(await ann.profile.commands.where(), pidOf(owner));
    assert.deepEqual(gate.requests, ["POST /auth/guest", "GET /socket"]);
    const stock = await StockRoom.join((await logInStock(entry.url, deviceKey)).client, "meta");
    assert.equal(await stock.command("where"), pidOf(owner));
    assert.deepEqual([await gauge(entry, "forwarded_sockets"), await gauge(owner, "connections")], [2, 3]);
    const older = await StockRoom.join(
      (await logInStock(entry.url, deviceKey, "", OlderClient)).client,
      "meta",
    );
    assert.equal(await older.command("where"), pidOf(owner));
    await older.room.leave();

    let visits = 0;
    const decoy = createServer((socket) => (visits++, socket.destroy())).listen(0, "127.0.0.1");
    afterTest(() => void decoy.close());
    await once(decoy, "listening");
    const address = `127.0.0.1:${decoy.address().port}`;
    const expired = await open(entry, "/unknown/room?sessionId=x", { headers: { host: address } });
    assert.match(String(expired), /seat reservation expired/);
    const named = await open(entry, "/unknown/room?sessionId=x", {
      headers: { "x-metaroom-forwarded-to": address },
    });
    assert.match(String(named), /502/);
    assert.equal(visits, 0);

    await ann.close();
    await stock.room.leave();
    await until(
      async () => (await gauge(entry, "forwarded_sockets")) + (await gauge(owner, "connections")) === 1,
    );
  });

  it("goes straight to an owner that has a public address", async () => {
    const { owner, entry, deviceKey } = await setUp((port) => ({ PUBLIC_ADDRESS: `127.0.0.1:${port}` }));
    const gate = await startGate(entry.port, "pass");
    const ann = await join(game, gate, { deviceKey, clock: patientClock() });
    assert.equal(await ann.profile.commands.where(), pidOf(owner));
    assert.deepEqual(gate.requests, ["POST /auth/guest", "GET /socket"]);
    const older = await StockRoom.join(
      (await logInStock(entry.url, deviceKey, "", OlderClient)).client,
      "meta",
    );
    assert.equal(await older.command("where"), pidOf(owner));
    assert.equal(await gauge(entry, "forwarded_sockets"), 0);
    await older.room.leave();
  });

  for (const [problem, logged] of [
    ["is closed", /ECONNREFUSED/],
    ["leads to the wrong process", /leads to this process/],
  ]) {
    it(`makes the SDK poll, and the log say why, if the owner's private address ${problem}`, async () => {
      const closed = await freePort();
      const { owner, entry, deviceKey } = await setUp((_, entryPort) => ({
        PRIVATE_ADDRESS: `127.0.0.1:${problem === "is closed" ? closed : entryPort}`,
      }));
      const gate = await startGate(entry.port, "pass");
      const ann = await join(game, gate, { deviceKey, transport: "auto" });
      assert.equal(await ann.profile.commands.where(), pidOf(owner));
      assert.ok(gate.polls > 0);
      await entry.process.printed(logged);
    });
  }
});

describeWith(
  ["redis", "mongod", "nginx", "chromium"],
  "three processes behind round-robin nginx",
  function () {
    this.timeout(240_000);
    const newRedis = useRedis();
    const newMongo = useMongo({ replicaSet: true });
    const newPage = useBrowser();

    async function startBalancer(servers) {
      const port = await freePort();
      const upstream = servers.map((server) => `server 127.0.0.1:${server.port} max_fails=0;`).join(" ");
      startNginx(`upstream game { ${upstream} }
      server { listen 127.0.0.1:${port}; location / { proxy_pass http://game; proxy_http_version 1.1;
        proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $http_connection; } }`);
      const url = `http://127.0.0.1:${port}`;
      await until(() => fetch(url).catch(() => undefined));
      return url;
    }

    /** Only the process that a seat names takes a socket that claims to be forwarded to it. */
    async function ownerOf(key, url, servers) {
      const { processId } = await reserve(url, await logIn(url), { type: "match", key });
      const headers = { "x-metaroom-forwarded-to": processId };
      const answers = await Promise.all(
        servers.map((server) => open(server, "/a/b?sessionId=x", { headers })),
      );
      return servers[answers.findIndex((answer) => !(answer instanceof Error))];
    }

    it("play a match of Chromium against a stock client while a forwarding process and then the owner are killed", async () => {
      const env = { ...clusterEnv(newRedis(), newMongo()), ADMIN_PASSWORD };
      const servers = await Promise.all([1, 2, 3].map(() => spawnServer(`${ROOT}games/connect-four`, env)));
      const url = await startBalancer(servers);
      const published = await fetch(`${servers[0].url}/admin/api/config`, {
        method: "PUT",
        headers: { authorization, "content-type": "application/json" },
        body: JSON.stringify({ values: { turnSeconds: 3600, arrivalSeconds: 3600 } }),
      });
      assert.equal(published.status, 200);

      const { client, playerId } = await logInStock(url);
      const profile = await StockRoom.join(client, "meta");
      const lobby = await StockRoom.join(client, "lobby");
      await lobby.command("quickMatch");
      const page = await newPage({ reducedMotion: "reduce" });
      await page.goto(url);
      await page.locator("#connection", { hasText: "Online" }).waitFor();
      await page.getByRole("button", { name: "Quick match" }).click();
      const key = await until(() => lobby.heard.find(([, body]) => body.payload?.match)?.[1].payload.match);
      const table = await StockRoom.join(client, "match", key);
      await until(() => table.state.phase === "playing");
      for (const { room } of [profile, lobby]) await room.leave();

      const rejoin = (stock) => until(() => stock.connect().catch(() => undefined));
      const seat = table.state.seats.findIndex(({ id }) => id === playerId);
      const isStockFirst = table.state.turn === seat;
      let moves = 0;
      /** Whoever moves first fills column 0, and the other column 1. */
      const play = async (count) => {
        for (const end = moves + count; moves < end;) {
          const column = moves % 2;
          if ((column === 0) === isStockFirst) await table.command("dropDisc", { column });
          else {
            await page.locator("#match-status", { hasText: "Your move." }).waitFor();
            await page
              .getByRole("button", { name: /^Column/ })
              .nth(column)
              .click();
          }
          moves++;
          await until(() => table.state.board.filter(Boolean).length === moves);
        }
      };
      await play(2);

      const owner = await ownerOf(key, url, servers);
      const forwarder = servers.find((server) => server !== owner);
      await until(async () => {
        await table.room.leave();
        const before = await gauge(forwarder, "forwarded_sockets");
        await rejoin(table);
        return (await gauge(forwarder, "forwarded_sockets")) > before;
      });
      for (const victim of [forwarder, owner]) {
        await victim.kill();
        await until(() => !table.room.connection.isOpen);
        await rejoin(table);
        await play(2);
      }
      await play(1);

      await page
        .locator("#versus", { hasText: isStockFirst ? "0 wins · 1 defeat" : "1 win · 0 defeats" })
        .waitFor();
      await rejoin(profile);
      await until(() => profile.state.versus.wins + profile.state.versus.defeats > 0);
      const { wins, defeats } = profile.state.versus;
      assert.deepEqual([wins, defeats], isStockFirst ? [1, 0] : [0, 1]);
    });
  },
);
