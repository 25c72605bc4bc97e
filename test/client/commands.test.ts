import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { connect } from "metaroom/client";
import { systemClock } from "../../shared/clock.ts";
import { serverLimits } from "../../server/runtime/support/limits.ts";
import { plain } from "../fixtures/edits.ts";
import lab, { profile } from "../fixtures/lab.ts";
import shop from "../fixtures/shop.ts";
import { HOUR, patientClock, skipTime } from "../support/clocks.ts";
import { freePort } from "../support/ports.ts";
import { ROOT } from "../support/process.ts";
import { startProxy } from "../support/proxy.ts";
import { logIn, post, rawClient } from "../support/raw-client.ts";
import { join, serve, spawnServer } from "../support/server.ts";
import { inStore } from "../support/stored.ts";
import { until } from "../support/until.ts";

const LAB = `${ROOT}test/fixtures/lab.ts`;
const codes = async (calls) =>
  (await Promise.allSettled(calls)).map((call) => call.reason?.code ?? call.value);
const incidents = ({ dataDir }, game = "lab") =>
  inStore({ game, dataDir }, (store) => store.listNotes("incident"));
const stored = ({ dataDir }, { playerId }) =>
  inStore({ game: "lab", dataDir }, (store) => store.load(profile.ref(playerId)));

describe("a predicted command", () => {
  it("has changed the state when the call returns, and resolves once stored", async () => {
    const server = await serve(shop);
    const session = await join(shop, server);
    const confirmed = session.profile.commands.buy({ item: "sword" });
    assert.deepEqual([session.profile.state.gold, session.pending], [90, 1]);
    assert.equal(await confirmed, 90);
    const document = await inStore({ game: "shop", dataDir: server.dataDir }, (store) =>
      store.load(shop.profile.ref(session.playerId)),
    );
    assert.deepEqual([document.state, session.pending], [{ gold: 90, items: { sword: 1 } }, 0]);
  });

  it("tells each listener once, with old and new value, and raises its event once, also across a rebase", async () => {
    const server = await serve(lab);
    const session = await join(lab, server);
    const heard = [];
    session.profile.watch("big", (value, previous) => heard.push(["big", value, previous]));
    session.profile.on("counted", () => heard.push("counted"));
    session.profile.onChange((_state, changes) => heard.push(changes.map(({ path }) => path.join())));
    session.network.offline = true;
    const counting = session.profile.commands.count();
    await server.entity(profile.ref(session.playerId)).commands.grant(5);
    session.network.offline = false;
    await counting;
    assert.deepEqual(heard, [["big", 1, 0], ["big"], "counted", ["gold"]]);
    assert.deepEqual(await incidents(server), []);
  });

  it("leaves no trace when it writes, draws, emits and then throws", async () => {
    const server = await serve(lab);
    const deviceKey = randomUUID();
    const [session, other] = [await join(lab, server, { deviceKey }), await join(lab, server, { deviceKey })];
    const events = [];
    for (const tab of [session, other]) tab.profile.on("edited", (drawn) => events.push(drawn));
    const before = await stored(server, session);
    const failing = session.profile.commands.edit({ edits: [["gold", 1, ""]], ending: "throw" });
    await assert.rejects(
      failing,
      (error) => error.code === "COMMAND_FAILED" && !error.message.includes("own words"),
    );
    const after = await stored(server, session);
    assert.deepEqual([after.state, after.random, events], [before.state, before.random, []]);
    const drawn = await session.profile.commands.edit({ edits: [["gold", 2, ""]] });
    await until(() => other.profile.state.gold === 2);
    assert.deepEqual(events, [drawn, drawn]);
  });

  it("gets its own answer when an earlier one is rejected, and is not called a desync", async () => {
    const server = await serve(lab);
    const session = await join(lab, server);
    const { spend } = session.profile.commands;
    session.network.offline = true;
    const calls = [spend(10), spend(60), spend(5)];
    assert.equal(session.profile.state.gold, 25);
    await server.entity(profile.ref(session.playerId)).commands.grant(-50);
    session.network.offline = false;
    assert.deepEqual(await codes(calls), [40, "TOO_POOR", 35]);
    assert.equal(session.profile.state.gold, 35);
    assert.deepEqual(await incidents(server), []);
  });

  it("is undone and filed with the differing field when the page has cheated", async () => {
    const server = await serve(lab);
    const session = await join(lab, server);
    Object.assign(session.profile.state, { gold: 5000, title: "untouched by the command" });
    const calls = [session.profile.commands.spend(10), session.profile.commands.spend(1)];
    await assert.rejects(calls[0], {
      code: "DESYNC",
      message: /"spend".*"gold": 4990 here, 90 on the server/,
    });
    assert.equal(await calls[1], 99);
    assert.deepEqual([session.profile.state.gold, session.profile.state.title], [99, ""]);
    const { body } = await until(async () => (await incidents(server)).find((note) => note.body.differences));
    assert.deepEqual([body.player, body.command, body.args], [session.playerId, "spend", 10]);
    assert.deepEqual(body.differences, [{ field: "gold", client: "4990", server: "90" }]);
  });

  it("is repaired when the server rejects what the cheat allowed", async () => {
    const session = await join(lab, await serve(lab));
    Object.assign(session.profile.state, { gold: 5000 });
    await assert.rejects(session.profile.commands.spend(4000), { code: "TOO_POOR" });
    assert.equal(session.profile.state.gold, 100);
  });

  it("goes to the error event when nobody awaits it, and only then", async () => {
    const session = await join(lab, await serve(lab));
    const errors = [];
    session.on("error", ({ code }) => errors.push(code));
    await assert.rejects(session.profile.commands.spend("much"), { code: "INVALID_ARGS" });
    void session.profile.commands.spend(1000);
    await until(() => errors.length);
    assert.deepEqual(errors, ["TOO_POOR"]);
  });

  it("can be issued from a listener", async () => {
    const session = await join(lab, await serve(lab));
    const heard = [];
    session.profile.watch("big", (value) => heard.push(value) < 3 && void session.profile.commands.count());
    await session.profile.commands.count();
    await until(() => session.pending === 0);
    assert.deepEqual([heard, session.profile.state.big], [[1, 2, 3], 3]);
  });
});

describe("a session", () => {
  it("gets the first result when the server died between storing and answering", async () => {
    const server = await spawnServer(LAB);
    const proxy = await startProxy(server.port);
    const session = await join(lab, proxy);
    proxy.muted = true;
    const drawing = session.profile.commands.editOnServer({ edits: [["numbers.push", 7, ""]] });
    const document = await until(async () => {
      const document = await stored(server, session);
      return document.state.numbers.length > 0 && document;
    });
    await server.kill();
    proxy.muted = false;
    await server.start();
    assert.equal(await drawing, JSON.parse(Object.values(document.clients)[0])[2][0][1][0]);
    assert.deepEqual(session.profile.state.numbers, [7, 8]);
  });

  it("keeps playing through a restart, and applies everything once and in order", async () => {
    const server = await serve(lab);
    const session = await join(lab, server, { clock: patientClock() });
    const statuses = [];
    session.on("status", (status) => statuses.push(status));
    const count = (times) => Array.from({ length: times }, () => session.profile.commands.count());
    const calls = count(300);
    await server.restart({}, async () => {
      await until(() => session.status === "offline");
      calls.push(...count(700));
      assert.equal(session.profile.state.big, 1000);
    });
    assert.deepEqual(
      await Promise.all(calls),
      Array.from(calls, (_, index) => index + 1),
    );
    assert.deepEqual([statuses, (await stored(server, session)).state.big], [["offline", "online"], 1000]);
  });

  it("converges with a second tab, and the record of clients stays bounded", async () => {
    const server = await serve(lab);
    const deviceKey = randomUUID();
    const first = await join(lab, server, { deviceKey });
    for (let tabs = 0; tabs < serverLimits.clientsPerPlayer + 5; tabs++) {
      const tab = await join(lab, server, { deviceKey });
      await Promise.all([tab.profile.commands.count(), first.profile.commands.count()]);
      await tab.close();
    }
    const { clients, state } = await stored(server, first);
    assert.deepEqual([Object.keys(clients).length, state.big], [serverLimits.clientsPerPlayer, 42]);
    await until(() => first.profile.state.big === 42);
    assert.deepEqual(await incidents(server), []);
  });

  it("does not repeat a command whose record has made room for other tabs", async () => {
    const server = await serve(lab);
    const proxy = await startProxy(server.port);
    const deviceKey = randomUUID();
    const sleeper = await join(lab, proxy, { deviceKey });
    proxy.muted = true;
    const calls = [sleeper.profile.commands.count()];
    await until(async () => (await stored(server, sleeper)).state.big === 1);
    sleeper.network.offline = true;
    proxy.cut()();
    calls.push(sleeper.profile.commands.count());
    for (let tabs = 0; tabs < serverLimits.clientsPerPlayer; tabs++)
      await (await join(lab, server, { deviceKey })).profile.commands.spend(1);
    proxy.muted = sleeper.network.offline = false;
    assert.deepEqual(await codes(calls), ["OUTCOME_UNKNOWN", 2]);
    assert.equal(sleeper.profile.state.big, 2);
  });

  it("is not disturbed when its old socket closes after the new one has joined", async () => {
    const server = await serve(lab);
    const login = await logIn(server.url);
    const old = await rawClient(server.url, login);
    old.socket.pause();
    const current = await rawClient(server.url, login);
    assert.equal((await current.command("count")).result, 1);
    old.socket.terminate();
    await old.closed;
    assert.equal((await current.command("count")).result, 2);
  });

  it("gets a working room when it joins while the last one is closing", async () => {
    const server = await serve(lab);
    const deviceKey = randomUUID();
    let closing;
    for (let visit = 1; visit <= 30; visit++) {
      const session = await connect(lab, { url: server.url, deviceKey, clock: patientClock() });
      assert.equal(await session.profile.commands.count(), visit);
      closing = session.close();
    }
    await closing;
  });

  it("renews a token that expired while it slept", async () => {
    const server = await serve(lab, { tokenSeconds: 3600 });
    const session = await join(lab, server);
    const { token } = await logIn(server.url);
    session.network.offline = true;
    const counting = session.profile.commands.count();
    skipTime(2 * HOUR);
    assert.equal((await post(`${server.url}/join`, {}, token)).status, 401);
    session.network.offline = false;
    assert.equal(await counting, 1);
  });

  it("says why when no server answers", async () => {
    const url = `http://127.0.0.1:${await freePort()}`;
    await assert.rejects(connect(lab, { url, deviceKey: randomUUID(), timeoutMs: 500 }), {
      code: "UNAVAILABLE",
      message: /Is the server running/,
    });
    await assert.rejects(connect(lab, { url }), { code: "INVALID_ARGS", message: /deviceKey/ });
  });

  it("waits for its commands when closed, and refuses more", async () => {
    const session = await join(lab, await serve(lab), { clock: patientClock() });
    const counting = session.profile.commands.count();
    await session.close();
    assert.deepEqual(
      [await codes([counting, session.profile.commands.count()]), session.status],
      [[1, "CLOSED"], "closed"],
    );
  });
});

describe("time", () => {
  const DAY = 86_400_000;

  for (const skew of [DAY, -DAY]) {
    it(`is the server's on a device that is a day ${skew > 0 ? "ahead" : "behind"}`, async () => {
      const server = await serve(lab);
      const session = await join(lab, server, { clock: { ...systemClock, now: () => Date.now() + skew } });
      const claimed = await session.profile.commands.claim();
      assert.ok(claimed <= Date.now() && claimed > Date.now() - DAY / 2);
      await assert.rejects(session.profile.commands.claim(), { code: "TOO_SOON" });
      assert.deepEqual(await incidents(server), []);
    });
  }

  it("gains a lying client nothing", async () => {
    const client = await rawClient((await serve(lab)).url);
    const { result } = await client.command("claim", undefined, Date.now() - DAY);
    assert.ok(result > Date.now() - DAY / 2);
    assert.equal((await client.command("claim", undefined, Date.now() + DAY)).error.code, "TOO_SOON");
  });
});

describe("arguments and results", () => {
  it("keep Maps and awkward keys, and refuse what cannot travel", async () => {
    const session = await join(lab, await serve(lab));
    const counts = new Map([
      ["$map", 1],
      ["__proto__", 2],
    ]);
    await session.profile.commands.set(["counts", counts]);
    assert.deepEqual(plain(session.profile.state.counts), counts);
    for (const value of [NaN, new Date(), () => {}, "\ud800", "x".repeat(40_000)]) {
      await assert.rejects(session.profile.commands.set(["title", value]), { code: "INVALID_ARGS" });
    }
  });
});
