import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import game, { board, profile } from "../local/fixture.ts";
import { startProxy } from "../support/proxy.ts";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";

/** A device with no Web Locks: each tab takes the others for closed. */
async function device() {
  const server = await serve(game);
  const items = new Map();
  const storage = {
    room: Infinity,
    written: 0,
    get length() {
      return items.size;
    },
    key: (index) => [...items.keys()].reverse()[index],
    getItem: (key) => items.get(key) ?? null,
    setItem(key, text) {
      if (!items.has(key) && items.size >= storage.room) throw new DOMException("Full", "QuotaExceededError");
      storage.written += text.length;
      items.set(key, text);
    },
    removeItem: (key) => void items.delete(key),
  };
  const deviceKey = randomUUID();
  async function tab(options = {}, rules = game) {
    const session = await join(rules, options.via ?? server, { deviceKey, storage, ...options });
    const errors = [];
    session.on("error", (error) => errors.push(error.code));
    return Object.assign(session, { errors, note: session.profile.commands.note });
  }
  const read = (session) => server.entity(profile.ref(session.playerId)).read();
  /** Pushes every earlier tab out of the server's record of clients. */
  async function crowdOut() {
    for (let count = 0; count < 17; count++) await (await tab({ storage: false })).profile.commands.roll();
  }
  return { server, items, storage, tab, read, crowdOut };
}

describe("stored pending commands", () => {
  it("of several closed tabs apply in the order of their calls, on every entity, before the next session's", async () => {
    const { server, items, tab } = await device();
    const [a, b] = [await tab(), await tab()];
    const hall = await a.entity(board.ref("hall")).subscribe();
    a.network.offline = b.network.offline = true;
    const calls = [];
    for (const [name, each] of [
      ["a", a],
      ["b", b],
      ["a", a],
    ]) {
      const then = Math.max(a.now, b.now);
      await until(() => each.now > then);
      for (let count = 0; count < 150; count++) {
        calls.push(`${name}${calls.length}`);
        void each.note(calls.at(-1));
        if (each === a) void hall.commands.post(`${count}`);
      }
    }
    void a.profile.commands.refuse();
    const next = await tab();
    assert.deepEqual(next.profile.state.log, calls);
    assert.equal((await server.entity(board.ref("hall")).read()).lines.length, 300);
    await until(() => next.errors.length);
    assert.deepEqual([next.errors, items.size], [["NO"], 0]);
  });

  it("are not applied again when they had run, or by two tabs that open at once", async () => {
    const { server, items, tab, read } = await device();
    const via = await startProxy(server.port);
    const a = await tab({ via });
    via.muted = true;
    void a.note("ran");
    await until(async () => (await read(a)).log.length);
    a.network.offline = true;
    void a.note("waited");
    const next = await Promise.all([tab(), tab()]);
    for (const each of next) assert.deepEqual(each.profile.state.log, ["ran", "waited"]);
    assert.equal(items.size, 0);
  });

  it("apply once when their tab was open after all, and it gets their results", async () => {
    const { tab } = await device();
    const a = await tab();
    a.network.offline = true;
    const answers = [a.note("1"), a.note("2")];
    await (await tab()).note("3");
    answers.push(a.note("4"));
    a.network.offline = false;
    assert.deepEqual(await Promise.all(answers), [1, 2, 4]);
    assert.deepEqual(a.profile.state.log, ["1", "2", "3", "4"]);
  });

  it("are not repeated by a tab that wakes after another has sent them and the server has forgotten", async () => {
    const { tab, crowdOut } = await device();
    const a = await tab();
    a.network.offline = true;
    const failure = assert.rejects(a.note("once"), { code: "OUTCOME_UNKNOWN" });
    await tab();
    await crowdOut();
    const later = a.note("later");
    a.network.offline = false;
    await failure;
    assert.deepEqual([await later, a.profile.state.log], [2, ["once", "later"]]);
  });

  it("are dropped if sent and forgotten, and applied if never sent", async () => {
    const { server, tab, read, crowdOut } = await device();
    const via = await startProxy(server.port);
    const a = await tab({ via });
    via.muted = true;
    void a.note("ran");
    await until(async () => (await read(a)).log.length);
    a.network.offline = true;
    void a.note("waited");
    await crowdOut();
    const next = await tab();
    await until(() => next.errors.length);
    assert.deepEqual([next.profile.state.log, next.errors], [["ran", "waited"], ["OUTCOME_UNKNOWN"]]);
  });

  it("outlast an outdated page, and those on a type that the server does not know are reported and kept", async () => {
    const { server, items, tab } = await device();
    const a = await tab();
    const hall = await a.entity(board.ref("hall")).subscribe();
    a.network.offline = true;
    void hall.commands.post("lost");
    void a.note("kept");
    const note = (command) => command({ args: z.string(), run: ({ state }, text) => state.log.push(text) });
    const newer = defineEntity("profile", {
      state: schema({
        gold: t.int32(),
        log: t.array("string"),
        ticks: t.int64(),
        pin: t.int32(),
      }),
      commands: (command) => ({ note: note(command) }),
    });
    const update = defineGame({ name: "farm", profile: newer });
    await server.restart({ game: update });
    const before = new Map(items);
    a.network.offline = false;
    await until(() => a.status === "outdated");
    assert.ok([...items.values()].some((text) => text.includes("kept")));
    // The old page may have heard of the board before it heard that it is outdated.
    for (const [key, text] of before) if (text.includes("lost")) items.set(key, text);
    const next = await tab({}, update);
    await until(() => next.errors.length);
    assert.deepEqual([next.profile.state.log, next.errors, items.size], [["kept"], ["OUTCOME_UNKNOWN"], 1]);
  });

  it("belong to one player, leave other records alone, and go with a session that is closed", async () => {
    const { items, tab } = await device();
    const a = await tab();
    a.network.offline = true;
    void a.note("mine");
    const [[key, text]] = items;
    items.set(`${key}1`, text.replace('"format":1', '"format":3')).set(`${key}2`, "{");
    assert.deepEqual((await tab({ deviceKey: randomUUID() })).profile.state.log, []);
    await a.close();
    assert.deepEqual([(await tab()).profile.state.log, items.size], [[], 2]);
  });

  it("cost the same each, however many wait", async () => {
    const { storage, tab } = await device();
    const a = await tab();
    a.network.offline = true;
    for (let count = 0; count < 1000; count++) void a.note("x");
    assert.ok(storage.written < 1000 * 200);
  });

  it("go on in memory when the storage is full, with one report and no gap", async () => {
    const { storage, items, tab } = await device();
    const a = await tab();
    a.network.offline = true;
    storage.room = 1;
    const answers = [a.note("1"), a.note("2")];
    storage.room = 10;
    answers.push(a.note("3"));
    assert.equal(items.size, 1);
    a.network.offline = false;
    assert.deepEqual([await Promise.all(answers), a.errors], [[1, 2, 3], ["SAVE_FAILED"]]);
    void a.note("4");
    assert.equal(items.size, 1);
  });
});
