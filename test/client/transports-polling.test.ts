import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Server } from "@colyseus/core";
import { WebSocketTransport } from "@colyseus/ws-transport";
import { mount } from "metaroom/server";
import { hostRuntime } from "../../local/host.ts";
import { PolledLinks } from "../../server/http/polling/polled-links.ts";
import { serverEntity } from "../../server/runtime/hosting/server-ref.ts";
import { memoryStore } from "../../server/stores/memory.ts";
import { PROTOCOL } from "../../shared/protocol.ts";
import { clusterEnv, spawnPair } from "../cluster/support/cluster.ts";
import { startNginx } from "../cluster/support/nginx.ts";
import game, { board } from "../local/fixture.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { freePort } from "../support/ports.ts";
import { logIn, post } from "../support/raw-client.ts";
import { useRedis } from "../support/redis.ts";
import { join, serve, spawnServer } from "../support/server.ts";
import { useMongo } from "../support/stores.ts";
import { until } from "../support/until.ts";

const GAME = fileURLToPath(new URL("../local/fixture.ts", import.meta.url));
const hello = (type, key) => ({ protocol: PROTOCOL, type, key, client: "raw", answered: 0 });
const work = (seq) => ["commands", 0, [[seq, "work", []]]];

async function pollByHand() {
  const { url } = await serve(game);
  const { token, playerId } = await logIn(url);
  const call = (route, body, as = token) => post(`${url}/poll/${route}`, body, as);
  const { process, id } = await call("open", hello("profile", playerId));
  const receive = async (received, as = token) =>
    (await call("receive", { links: [{ process, id, received }] }, as)).deliveries[0];
  return {
    url,
    call,
    receive,
    send: (sent, messages, as = token) => call("send", { process, id, sent, messages }, as),
  };
}

describe("the polling routes", () => {
  it("give frames again until they are acknowledged, and take a repeated upload once", async () => {
    const { receive, send } = await pollByHand();
    assert.deepEqual(await receive(0), await receive(0));
    await send(0, [["ping"]]);
    await send(0, [["ping"], work(1)]);
    await until(async () => (await receive(1)).frames.length > 1);
    const [pong, update, ...more] = (await receive(1)).frames.map((text) => JSON.parse(text));
    assert.deepEqual([Object.keys(pong), update[5][0][1], more], [["time"], [101], []]);
  });

  it("end a link whose counts do not fit, rather than skip anything", async () => {
    const { receive, send } = await pollByHand();
    assert.deepEqual([(await receive(5)).frames, (await receive(5)).ended], [[], true]);
    await send(1, [work(1)]);
    const { frames, ended } = await receive(1);
    assert.match(frames[0], /message 2 came where 1 was due/);
    assert.ok(ended);
  });

  it("serve a link to its player alone, and say what is wrong with a request", async () => {
    const { url, call, receive, send } = await pollByHand();
    const other = await logIn(url);
    assert.deepEqual((await receive(0, other.token)).frames, []);
    assert.equal((await send(0, [work(1)], other.token)).code, "UNAVAILABLE");
    assert.equal((await call("receive", {}, "")).code, "UNAUTHORIZED");
    for (const route of ["open", "receive", "send"])
      for (const body of ["{", "[]", { protocol: PROTOCOL, links: [{}] }])
        assert.equal((await call(route, body)).code, "BAD_MESSAGE");
    assert.equal((await call("send", "x".repeat(600_000))).code, "LIMIT_EXCEEDED");
    assert.equal((await receive(0)).frames.length, 1);
  });

  it("work when mounted", async () => {
    const port = await freePort();
    const server = new Server({
      transport: new WebSocketTransport(),
      greet: false,
      gracefullyShutdown: false,
    });
    afterTest(() => server.gracefullyShutdown(false));
    const metaroom = await mount(server, { game, dataDir: tempDir(), logLevel: "silent" });
    afterTest(() => metaroom.close());
    await server.listen(port, "127.0.0.1");
    const ann = await join(game, { url: `http://127.0.0.1:${port}/metaroom` }, { transport: "polling" });
    assert.equal(await ann.profile.commands.work(), 101);
  });

  it("do not keep a stopping server's process alive @slow", async () => {
    const server = await spawnServer(GAME);
    const ann = await join(game, server, { transport: "polling" });
    await ann.profile.commands.work();
    assert.equal(await server.process.end("SIGTERM"), 0);
    await until(() => ann.status === "offline");
  });
});

describe("a polled link", () => {
  async function open(times) {
    const runtime = hostRuntime({}, { game, store: memoryStore() });
    afterTest(() => runtime.stop());
    const links = new PolledLinks(runtime.subscriptions, times);
    const id = await links.open("ann", hello("board", "hall"), "json");
    return { runtime, id, poll: (received) => links.collect("ann", [{ id, received }]) };
  }

  it("lasts while it is polled, and expires when it is abandoned", async () => {
    const { runtime, id, poll } = await open({ holdMs: 60, expiryMs: 30 });
    const [polled] = await Promise.all([poll(1), until(() => runtime.subscriptions.size === 0)]);
    assert.deepEqual(polled, []);
    assert.deepEqual(await poll(1), [{ id, frames: [], ended: true }]);
  });

  it("is cut off when its frames pile up", async () => {
    const { runtime, id, poll } = await open();
    const { commands } = serverEntity(runtime, board.ref("hall"));
    let posts = 0;
    while (runtime.subscriptions.size > 0) posts = await commands.post("x".repeat(30_000));
    assert.ok(posts > 90 && posts < 110, `${posts}`);
    assert.deepEqual(await poll(0), [{ id, frames: [], ended: true }]);
  });
});

describeWith(["redis", "mongod", "nginx"], "polling in a cluster", () => {
  const [redisUrl, mongoUri] = [useRedis(), useMongo({ replicaSet: true })];

  it("works through a proxy that takes turns, and goes on when a process is killed", async () => {
    const servers = await spawnPair(clusterEnv(redisUrl(), mongoUri()), GAME);
    const port = await freePort();
    startNginx(`upstream game { ${servers.map((server) => `server 127.0.0.1:${server.port};`).join(" ")} }
      server { listen 127.0.0.1:${port}; location / { proxy_pass http://game; } }`);

    const enter = async () => {
      const session = await join(game, { url: `http://127.0.0.1:${port}` }, { transport: "polling" });
      return Promise.all([..."abcdefghij"].map((key) => session.entity(board.ref(key)).subscribe()));
    };
    const [mine, theirs] = [await enter(), await enter()];
    const lines = [];
    for (let round = 1; round <= 10; round++) {
      lines.push(`${round}`);
      const answers = Promise.all(mine.map(({ commands }) => commands.post(`${round}`)));
      if (round === 5) await servers[0].kill();
      assert.deepEqual(await answers, Array(10).fill(round));
    }
    await until(() => theirs.every(({ state }) => state.lines.length === 10));
    for (const { state } of theirs) assert.deepEqual(state.lines, lines);
  });
});
