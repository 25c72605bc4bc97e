/** Real sockets through a line of 32 kbit/s. The cases of a test run side by side, each on a line of its own. */
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { matchMaker, Server } from "@colyseus/core";
import { schema, t } from "@colyseus/schema";
import { Client } from "@colyseus/sdk";
import { WebSocketTransport } from "@colyseus/ws-transport";
import { defineEntity, defineGame } from "metaroom";
import { mount } from "metaroom/server";
import { z } from "zod";
import { startForwarder } from "../cluster/support/forwarding.ts";
import { StockRoom } from "../rooms/stock-client.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { freePort } from "../support/ports.ts";
import { logIn, rawClient } from "../support/raw-client.ts";
import { join, serve } from "../support/server.ts";
import { startSlowLine } from "../support/slow-line.ts";
import { until } from "../support/until.ts";

const profile = defineEntity("profile", {
  state: schema({ notes: t.string(), letters: t.int32() }, "Writer"),
  commands: (command) => ({
    fill: command({ args: z.int(), run: ({ state }, size) => void (state.notes = "é".repeat(size / 2)) }),
    save: command({ args: z.string(), run: ({ state }, text) => (state.letters += text.length) }),
  }),
});
const match = defineEntity("match", {
  state: schema({ notes: t.string(), left: t.int32() }, "Match"),
  access: "open",
  onLeave: ({ state }) => void state.left++,
  commands: (command) => ({
    fill: command({ args: z.int(), run: ({ state }, size) => void (state.notes = "é".repeat(size / 2)) }),
    save: command({ args: z.string(), run: (_, text) => text.length }),
  }),
  queries: (query) => ({
    left: query({ run: ({ state }) => state.left }),
    notes: query({ run: ({ state }) => state.notes }),
  }),
});
const game = defineGame({ name: "slow", profile, entities: [match] });

const SLOW = { bytesPerSecond: 4000, roundTripMs: 2000 };
/** This takes 17 s, which is longer than any time-out of server or client. */
const LARGE = 68_000;
const COMMAND = "x".repeat(28_000);

/** `base` is where the server is mounted. */
function casesFor(server, port: number, base = "", usual = SLOW) {
  const direct = { url: `http://127.0.0.1:${port}${base}` };
  const left = (key) => server.entity(match.ref(key)).queries.left();
  async function enter(options, conditions = usual) {
    const line = await startSlowLine(port, conditions);
    const session = await join(game, { url: line.url + base }, { timeoutMs: undefined, ...options });
    return { line, session };
  }
  async function enterStock(key) {
    const line = await startSlowLine(port, usual);
    const client = new Client(line.url);
    client.auth.token = (await logIn(direct.url)).token;
    return { line, room: await StockRoom.join(client, "match", key) };
  }
  async function newMatch(size = 0) {
    const key = randomUUID();
    await server.entity(match.ref(key)).commands.fill(size);
    return key;
  }

  return {
    async upload(options, conditions?) {
      const { session } = await enter(options, conditions);
      assert.equal(await session.profile.commands.save(COMMAND), COMMAND.length);
    },
    async largeProfile(options, size = LARGE) {
      const deviceKey = randomUUID();
      await (await join(game, direct, { deviceKey })).profile.commands.fill(size);
      const { session } = await enter({ ...options, deviceKey });
      assert.equal(session.profile.state.notes, "é".repeat(size / 2));
    },
    async largeMatch(options) {
      const key = await newMatch(LARGE);
      const { state } = await (await enter(options)).session.entity(match.ref(key)).subscribe();
      assert.deepEqual([state.notes.length, await left(key)], [LARGE / 2, 0]);
    },
    async largeAnswer() {
      const remote = (await enter({})).session.entity(match.ref(await newMatch(LARGE)));
      assert.equal((await remote.queries.notes()).length, LARGE / 2);
    },
    async largeStockMatch() {
      const key = await newMatch(LARGE);
      const { room } = await enterStock(key);
      assert.deepEqual([room.state.notes.length, await left(key)], [LARGE / 2, 0]);
    },
    /** The first release's SDK joins no parts, and sends as this client does. */
    async olderClient() {
      const key = await newMatch(20_000);
      const line = await startSlowLine(port, { ...SLOW, roundTripMs: 0 });
      const client = await rawClient(line.url, await logIn(direct.url), { type: "match", key });
      assert.equal((await client.command("save", COMMAND + COMMAND.slice(0, 3000))).result, 31_000);
      assert.ok(client.frames.some((frame) => frame.receiving));
    },
    async vanishing(options) {
      const key = await newMatch();
      const { line, session } = await enter(options, { ...SLOW, roundTripMs: 0 });
      await session.entity(match.ref(key)).subscribe();
      line.vanish();
      // A polled link would expire by itself after 30 s.
      await until(async () => (await left(key)) === 1 && session.status === "offline", 28_000);
    },
    async vanishingStock() {
      const key = await newMatch();
      (await enterStock(key)).line.vanish();
      await until(() => left(key));
    },
  };
}

async function sideBySide(cases: Record<string, Promise<unknown>>) {
  const failures = await Promise.all(
    Object.entries(cases).map(([name, running]) =>
      running.then(
        () => [],
        (error) => [`${name}: ${error.stack}`],
      ),
    ),
  );
  assert.deepEqual(failures.flat(), []);
}

describe("A line of 32 kbit/s", () => {
  it("carries large commands, states and answers with 2 s of latency, and only a vanished player leaves", async () => {
    const server = await serve(game);
    const cases = casesFor(server, server.port);
    const forwarded = casesFor(server, (await startForwarder(server.port, matchMaker.processId)).port);
    const forEachTransport = ["websocket", "polling"].flatMap((transport) => [
      [`upload, ${transport}`, cases.upload({ transport })],
      [`upload in one queue, ${transport}`, cases.upload({ transport }, { ...SLOW, isOneQueue: true })],
      [
        `upload at half the rate, ${transport}`,
        cases.upload({ transport }, { bytesPerSecond: 2000, roundTripMs: 0 }),
      ],
      [`large profile, ${transport}`, cases.largeProfile({ transport })],
      [`large match, ${transport}`, cases.largeMatch({ transport })],
      [`vanishing, ${transport}`, cases.vanishing({ transport })],
    ]);
    await sideBySide({
      ...Object.fromEntries(forEachTransport),
      "upload, with 2 s each way": cases.upload({ transport: "auto" }, { ...SLOW, roundTripMs: 4000 }),
      "large profile in JSON": cases.largeProfile({ transport: "auto", encoding: "json" }, 50_000),
      "large answer": cases.largeAnswer(),
      "large match, stock client": cases.largeStockMatch(),
      "older client": cases.olderClient(),
      "vanishing, stock client": cases.vanishingStock(),
      "upload, passed on": forwarded.upload({ transport: "websocket" }),
      "large match, passed on": forwarded.largeMatch({ transport: "websocket" }),
      "large match, stock client, passed on": forwarded.largeStockMatch(),
      "vanishing, passed on": forwarded.vanishing({ transport: "websocket" }),
    });
  });

  it("does so in a server that Metaroom is mounted in, whose own pings allow 9 s", async () => {
    const port = await freePort();
    const host = new Server({ transport: new WebSocketTransport(), greet: false, gracefullyShutdown: false });
    afterTest(() => host.gracefullyShutdown(false));
    const metaroom = await mount(host, { game, dataDir: tempDir(), logLevel: "silent" });
    afterTest(metaroom.close);
    await host.listen(port, "127.0.0.1");
    const cases = casesFor(metaroom, port, "/metaroom", { ...SLOW, roundTripMs: 0 });
    await sideBySide({
      "large profile": cases.largeProfile({}),
      "upload at half the rate": cases.upload({}, { bytesPerSecond: 2000, roundTripMs: 0 }),
      "large match, stock client": cases.largeStockMatch(),
      "vanishing, stock client": cases.vanishingStock(),
      vanishing: cases.vanishing({}),
    });
  });
});
