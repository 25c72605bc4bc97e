import assert from "node:assert/strict";
import { mock } from "node:test";
import { Room, Server } from "@colyseus/core";
import { schema, t } from "@colyseus/schema";
import { Client } from "@colyseus/sdk";
import { WebSocketClient, WebSocketTransport } from "@colyseus/ws-transport";
import { Client as OlderClient } from "colyseus.js";
import { defineEntity, defineGame } from "metaroom";
import { mount } from "metaroom/server";
import { z } from "zod";
import { logIn, StockRoom } from "../../rooms/stock-client.ts";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { freePort } from "../../support/ports.ts";
import { join } from "../../support/server.ts";

const profile = defineEntity("profile", {
  state: schema({ letters: t.int32() }, "Profile"),
  commands: (command) => ({
    write: command({ args: z.string(), run: ({ state }, text) => (state.letters += text.length) }),
  }),
});
const game = defineGame({ name: "mounted", profile });

class Chat extends Room {
  state = new (schema({ last: t.string() }, "Chat"))();
  onCreate() {
    this.onMessage("say", (_client, text) => void (this.state.last = text));
  }
}

/** A studio's own server, with a room and two routes. */
async function host({ roomName = "chat", ...transport } = {}) {
  const port = await freePort();
  const server = new Server({
    transport: new WebSocketTransport(transport),
    express(app) {
      app.get("/healthz", (_request, response) => response.send("the studio's"));
      app.get("/metaroom-news", (_request, response) => response.send("news"));
    },
    greet: false,
    gracefullyShutdown: false,
  });
  server.define(roomName, Chat);
  afterTest(async () => {
    server.removeRoomType(roomName);
    await server.gracefullyShutdown(false);
  });
  const url = `http://127.0.0.1:${port}`;
  return {
    url,
    listen: () => server.listen(port, "127.0.0.1"),
    async mount(options = {}) {
      const metaroom = await mount(server, { game, dataDir: tempDir(), logLevel: "silent", ...options });
      afterTest(metaroom.close);
      return metaroom;
    },
    async assertOwnWork() {
      const room = await new Client(url).joinOrCreate(roomName);
      room.send("say", "hello");
      await new Promise((resolve) => room.onStateChange(({ last }) => last === "hello" && resolve(last)));
      await room.leave();
      const texts = ["/healthz", "/metaroom-news"].map(async (path) => (await fetch(url + path)).text());
      assert.deepEqual(await Promise.all(texts), ["the studio's", "news"]);
    },
  };
}

async function stockProfile(url, path = "/metaroom", name = "meta") {
  const meta = await StockRoom.join((await logIn(url, undefined, path)).client, name);
  afterTest(() => meta.room.connection.close());
  return meta;
}

describe("mount() in an existing Colyseus server", () => {
  for (const when of ["before", "after"]) {
    it(`serves SDK and stock clients beside its rooms and routes, ${when} it listens`, async () => {
      const studio = await host();
      if (when === "after") await studio.listen();
      const metaroom = await studio.mount();
      if (when === "before") await studio.listen();
      const session = await join(game, { url: `${studio.url}/metaroom` });
      assert.equal(await session.profile.commands.write("abc"), 3);
      assert.equal((await metaroom.entity(profile.ref(session.playerId)).read()).letters, 3);
      const meta = await stockProfile(studio.url);
      assert.deepEqual([await meta.command("write", "ab"), meta.state.letters], [2, 2]);
      assert.equal((await fetch(`${studio.url}/metaroom/healthz`)).status, 200);
      await assert.rejects(new Client(studio.url).joinById(meta.room.roomId), /joined by its name/);
      await studio.assertOwnWork();
    });
  }

  it("keeps to its allowed origins, and fails its own readiness when it drains", async () => {
    const studio = await host();
    await studio.listen();
    const metaroom = await studio.mount({ allowedOrigins: ["https://a.example"], shutdownDelayMs: 0 });
    const status = async (path, options) => (await fetch(studio.url + path, options)).status;
    const headers = { origin: "https://b.example" };
    assert.equal(await status("/matchmake/joinOrCreate/chat", { method: "POST", headers }), 403);
    assert.equal(await status("/metaroom-news", { headers }), 200);
    assert.equal(await status("/metaroom/readyz"), 200);
    await metaroom.drain();
    assert.deepEqual([await status("/metaroom/readyz"), await status("/metaroom/livez")], [503, 200]);
    await studio.assertOwnWork();
  });

  it("serves colyseus.js 0.16, which the server's own rooms cannot", async () => {
    const studio = await host();
    await studio.listen();
    await studio.mount();
    const { client } = await logIn(studio.url, undefined, "/metaroom", OlderClient);
    const meta = await StockRoom.join(client, "meta");
    assert.deepEqual([await meta.command("write", "ab"), meta.state.letters], [2, 2]);
    await meta.room.leave();
    await assert.rejects(client.joinOrCreate("chat"), TypeError);
  });

  it("leaves the server working when it is closed, and can be mounted again", async () => {
    const studio = await host();
    await studio.listen();
    await (await studio.mount()).close();
    await studio.assertOwnWork();
    assert.equal((await fetch(`${studio.url}/metaroom/healthz`)).status, 503);
    await studio.mount();
    assert.equal(await (await stockProfile(studio.url)).command("write", "a"), 1);
  });

  it("refuses a room name that is taken, and works under a prefix and a path of its own", async () => {
    const studio = await host({ roomName: "meta" });
    await studio.listen();
    await assert.rejects(studio.mount(), /"meta", which is taken.*roomPrefix/);
    await assert.rejects(studio.mount({ path: "games/" }), { code: "START_FAILED" });
    await studio.mount({ path: "/games/one", roomPrefix: "one_" });
    assert.equal(await (await stockProfile(studio.url, "/games/one", "one_meta")).command("write", "a"), 1);
    assert.equal(await (await join(game, { url: `${studio.url}/games/one` })).profile.commands.write("a"), 1);
    await studio.assertOwnWork();
  });

  it("keeps long and short frames in order when the server compresses them", async () => {
    const studio = await host({ perMessageDeflate: { threshold: 0 } });
    await studio.mount();
    await studio.listen();
    const { commands } = (await join(game, { url: `${studio.url}/metaroom` })).profile;
    const meta = await stockProfile(studio.url);
    for (let letters = 1; letters <= 20; letters++)
      assert.deepEqual([await commands.write("a"), await meta.command("write", "a")], [letters, letters]);
  });

  it("lets the SDK join and play through Colyseus's simulated latency", async () => {
    const studio = await host();
    await studio.mount();
    await studio.listen();
    const { raw } = WebSocketClient.prototype;
    const delayed = [];
    const latency = mock.method(WebSocketClient.prototype, "raw", function (bytes) {
      delayed.push(bytes);
      setTimeout(() => raw.call(this, bytes), 5);
    });
    afterTest(() => latency.mock.restore());
    const { commands } = (await join(game, { url: `${studio.url}/metaroom` })).profile;
    const before = delayed.length;
    assert.equal(await commands.write("a"), 1);
    assert.ok(delayed.length > before);
  });

  it("carries a large command and a burst of small ones through Colyseus's default limit of 4 KB", async () => {
    const studio = await host();
    await studio.mount();
    await studio.listen();
    const { commands } = (await join(game, { url: `${studio.url}/metaroom` })).profile;
    await Promise.all(Array.from({ length: 250 }, () => commands.write("a")));
    assert.equal(await commands.write("a".repeat(20_000)), 20_250);
    assert.equal(await (await stockProfile(studio.url)).command("write", "a".repeat(20_000)), 20_000);

    const chat = await new Client(studio.url).joinOrCreate("chat");
    chat.send("say", "a".repeat(5000));
    assert.equal(await new Promise((resolve) => chat.onLeave(resolve)), 1009);
  });
});
