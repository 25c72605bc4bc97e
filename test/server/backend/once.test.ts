import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import fc from "fast-check";
import { defineEntity, defineGame } from "metaroom";
import { startLocal } from "metaroom/local";
import { createWorld } from "metaroom/testing";
import { z } from "zod";
import { soloCluster } from "../../../server/cluster/solo.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { afterTest } from "../../support/cleanup.ts";
import { serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";
import { rigOf } from "../runtime/rig.ts";
import { post } from "./hosts.ts";

const DAY = 86_400_000;
const State = schema({ gold: t.int32() }, "Gold");
const till = defineEntity("till", {
  state: State,
  key: "string",
  commands: (command) => ({
    grant: command({ args: z.number(), run: ({ state }, gold) => (state.gold += gold) }),
    spend: command({
      args: z.object({ gold: z.number(), code: z.string() }),
      run: ({ state, reject }, { gold, code }) => (state.gold < gold ? reject(code) : (state.gold -= gold)),
    }),
    slowly: command({ mode: "server", run: ({ state, services }) => (state.gold += services.worth()) }),
    share: command({
      mode: "server",
      args: z.number(),
      uses: () => ({ other: till.ref("other") }),
      run: ({ state, others }, gold) => (others.other.commands.grant(gold), (state.gold += gold)),
    }),
    echo: command({ args: z.any(), run: ({ state }, value) => (state.gold++, value) }),
    pad: command({ args: z.number(), run: ({ state }, size) => (state.gold++, "é".repeat(size)) }),
  }),
});
const game = defineGame({
  name: "once",
  profile: defineEntity("profile", { state: State }),
  entities: [till],
});
const ref = till.ref("a");

function start(options = {}) {
  const rig = rigOf(game, options);
  return {
    ...rig,
    once: (once, keepMs?) => rig.entity(ref, { once, keepMs }).commands,
    gold: async (key = "a") => (await rig.entity(till.ref(key)).read())?.gold,
    stored: () => rig.store.load(ref),
    crash: () => rig.runtime.directory.all().forEach((live) => live.discard()),
  };
}

describe("a call with once", () => {
  it("runs once for each key and entity, and gives the first result, also after a reload", async () => {
    const { once, gold, entity, crash } = start();
    const keys = ["order-1", "a.b", "$x", "__proto__", "0", 7, "🙂".repeat(128)];
    const value = { "a.b": new Map([[1, null]]) };
    for (let round = 0; round < 3; round++, crash()) {
      for (const [index, key] of keys.entries()) assert.equal(await once(key).grant(1), index + 1);
      assert.deepEqual(await once("map").echo(value), value);
      assert.equal(await once("nothing").echo(undefined), undefined);
    }
    assert.equal(await gold(), keys.length + 2);
    assert.equal(await entity(till.ref("b"), { once: "order-1" }).commands.grant(5), 5);
  });

  it("stores the key in the write that has the effects, and answers no repeat before that is stored", async () => {
    const memory = memoryStore();
    const held = [];
    const commit = (groups) => new Promise((resolve) => held.push(() => resolve(memory.commit(groups))));
    const { once, stored, advance } = start({ store: { ...memory, commit } });
    let answers = 0;
    const call = () =>
      once("k")
        .grant(3)
        .finally(() => answers++);
    const first = call();
    await until(() => held.length);
    const repeat = call();
    await advance(0);
    assert.equal(answers, 0);
    held.pop()();
    assert.deepEqual(await Promise.all([first, repeat]), [3, 3]);
    const { revision, state, once: rows } = await stored();
    assert.deepEqual([revision, state, Object.keys(rows), held], [1, { gold: 3 }, ["k"], []]);
  });

  it("runs once for repeats that come while it waits for a service or another entity", async () => {
    let asked = 0;
    const { once, gold } = start({ backend: { services: { worth: async () => (asked++, 2) } } });
    const five = (call) => Promise.all(Array.from({ length: 5 }, call));
    assert.deepEqual(await five(() => once("slow").slowly()), [2, 2, 2, 2, 2]);
    assert.deepEqual(await five(() => once("both").share(5)), [7, 7, 7, 7, 7]);
    assert.deepEqual([asked, await gold(), await gold("other")], [1, 7, 5]);
  });

  it("repeats the rules' rejection, even on an entity that was new", async () => {
    const { once, gold, crash } = start();
    const spend = () => once("k").spend({ gold: 5, code: "TOO_POOR" });
    await assert.rejects(spend(), { code: "TOO_POOR" });
    crash();
    await once("other").grant(9);
    await assert.rejects(spend(), { code: "TOO_POOR" });
    assert.equal(await gold(), 9);
  });

  it("leaves the key free after a fault, wrong arguments or a temporary rejection", async () => {
    let worth = () => assert.fail("The shop is down.");
    const { once } = start({ backend: { services: { worth: () => worth() } } });
    await assert.rejects(once("k").slowly());
    await assert.rejects(once("k").grant("many"), { code: "INVALID_ARGS" });
    await assert.rejects(once("k").spend({ gold: 1, code: "UNAVAILABLE" }), { code: "UNAVAILABLE" });
    worth = () => 4;
    assert.equal(await once("k").slowly(), 4);
  });

  it("gives the first result for other arguments, with a warning, and refuses another command", async () => {
    const { once, gold, logged } = start();
    await once("k").echo({ a: 1, b: 2 });
    await once("k").echo({ b: 2, a: 1 });
    assert.deepEqual(logged, []);
    assert.deepEqual(await once("k").echo({ a: 2 }), { a: 1, b: 2 });
    assert.match(logged[0].message, /repeated with other arguments/);
    await assert.rejects(once("k").grant(1), { code: "CONFLICT", message: /"k" was used for "echo"/ });
    assert.equal(await gold(), 1);
  });

  it("refuses options that would not protect the call", () => {
    const { entity } = start();
    const keys = [undefined, null, "", 1.5, {}, "x".repeat(257), "\ud800"];
    const times = [0, "1", Infinity].map((keepMs) => ({ once: "k", keepMs }));
    for (const options of [
      ...keys.map((once) => ({ once })),
      ...times,
      "k",
      null,
      { onse: "k" },
      { keepMs: 1 },
    ])
      assert.throws(() => entity(ref, options), { code: "INVALID_ARGS" }, JSON.stringify(options));
  });

  it("undoes a command whose result is too large to keep", async () => {
    const { once, gold } = start();
    await assert.rejects(once("k").pad(16_000), { code: "LIMIT_EXCEEDED", message: /32000 bytes/ });
    assert.equal((await once("k").pad(15_999)).length, 15_999);
    assert.equal(await gold(), 1);
  });

  it("keeps a key for 30 days or for keepMs, and then removes it from the document", async () => {
    const { once, skew, stored, crash, entity } = start();
    await Promise.all([once("long").grant(1), once("short", 1000).grant(1), once("unused", 1000).grant(1)]);
    skew.ms = 999;
    assert.equal(await once("short").grant(1), 2);
    skew.ms = 1000;
    assert.equal(await once("short", 1000).grant(1), 4);
    skew.ms = 30 * DAY - 1;
    assert.equal(await once("long").grant(1), 1);
    await once("new").grant(1);
    assert.deepEqual(Object.keys((await stored()).once), ["long", "new"]);
    skew.ms = 30 * DAY;
    crash();
    await entity(ref).commands.grant(1);
    assert.deepEqual(Object.keys((await stored()).once), ["new"]);
  });

  it("refuses new keys rather than forget one, and writes only the new row however many there are @slow", async () => {
    const memory = memoryStore();
    let written;
    const commit = (groups) => ((written = groups), memory.commit(groups));
    const { once, skew, gold, crash, stored } = start({ store: { ...memory, commit } });
    const keyOf = (number) => `${number}`.padStart(36, "0");
    let count = 0;
    const grant = () => once(keyOf(++count)).grant(1);
    while (count < 20_000) await Promise.all(Array.from({ length: 1000 }, grant));
    await grant();
    assert.ok(JSON.stringify(written).length < 400, JSON.stringify(written).slice(0, 500));
    const outcomes = await Promise.allSettled(Array.from({ length: 2000 }, grant));
    assert.equal(outcomes.at(-1).reason.code, "LIMIT_EXCEEDED");
    const granted = 20_001 + outcomes.filter(({ status }) => status === "fulfilled").length;
    crash();
    await assert.rejects(grant(), { code: "LIMIT_EXCEEDED", message: /Spread them over more entities/ });
    assert.deepEqual([await once(keyOf(1)).grant(1), await gold()], [1, granted]);
    skew.ms = 30 * DAY;
    await grant();
    assert.equal(Object.keys((await stored()).once).length, 1);
  });

  it("is refused by an owner that does not know once, which would ignore the key", async () => {
    const asked = [];
    const request = async (_process, method) => {
      asked.push(method);
      if (method === "command") return { result: 1 };
      throw new MetaroomError("UNAVAILABLE", "That process does not serve it yet.");
    };
    const { once, entity } = start({ cluster: { ...soloCluster(), ownerOf: async () => "older", request } });
    await assert.rejects(once("k").grant(1), { code: "UNAVAILABLE" });
    assert.ok(!asked.includes("command"));
    assert.equal(await entity(ref).commands.grant(1), 1);
  });

  it("applies each key once, whatever becomes of writes, answers and the process", async () => {
    const faults = fc.constantFrom("none", "none", "crash before", "crash after", "no answer");
    const call = fc.record({ key: fc.integer({ min: 0, max: 9 }), waits: fc.boolean() });
    const property = fc.asyncProperty(
      fc.array(call, { maxLength: 30 }),
      fc.array(faults),
      async (calls, plan) => {
        const memory = memoryStore();
        const left = [...plan];
        const commit = async (groups) => {
          const fault = left.shift();
          const outcomes =
            fault === "crash before" ? groups.map(() => "conflict") : await memory.commit(groups);
          if (fault?.startsWith("crash")) crash();
          return fault === "no answer" ? groups.map(() => "unknown") : outcomes;
        };
        const { once, gold, crash } = start({ store: { ...memory, commit } });
        // Each key has its own bit, so a sum shows a call that ran twice or never.
        const ask = async (key) => {
          for (;;) {
            try {
              return [key, await once(key)[key % 2 ? "share" : "grant"](1 << key)];
            } catch (error) {
              assert.match(error.code, /UNAVAILABLE|OUTCOME_UNKNOWN/);
            }
          }
        };
        const asked = [];
        for (const { key, waits } of calls) {
          asked.push(ask(key));
          if (waits) await asked.at(-1);
        }
        const answers = await Promise.all(asked);
        const results = new Map(answers);
        for (const [key, result] of answers) assert.equal(result, results.get(key));
        const sum = (keys) => keys.reduce((total, key) => total + (1 << key), 0) || undefined;
        left.length = 0;
        crash();
        assert.equal(await gold(), sum([...results.keys()]));
        assert.equal(await gold("other"), sum([...results.keys()].filter((key) => key % 2)));
      },
    );
    await fc.assert(property, { seed: 15, numRuns: Number(process.env.RUNS ?? 25) });
  });
});

describe("once, wherever server code reaches an entity", () => {
  const grant = (server) => server.entity(ref, { once: "k" }).commands.grant(2);

  it("holds in the test world, through a restart and until its time is over", async () => {
    const world = await createWorld(game);
    afterTest(() => world.close());
    await grant(world);
    await world.restart();
    await world.advance(30 * DAY - 1);
    assert.equal(await grant(world), 2);
    await world.advance(1);
    assert.equal(await grant(world), 4);
  });

  it("holds in the local engine", async () => {
    const engine = await startLocal(game);
    afterTest(engine.close);
    assert.deepEqual([await grant(engine), await grant(engine)], [2, 2]);
  });

  it("holds on a server and in the admin API, which share their keys", async () => {
    const adminPassword = "a password for this test";
    const server = await serve(game, { adminPassword });
    const asAdmin = (key) => {
      const authorization = `Basic ${btoa(`admin:${adminPassword}`)}`;
      const headers = { authorization, "content-type": "application/json", "idempotency-key": key };
      return post(`${server.url}/admin/api/entities/till/a/commands/grant`, '{"args":2}', "", { headers });
    };
    await grant(server);
    await server.restart();
    assert.deepEqual([await grant(server), await asAdmin("k")], [2, [200, { result: 2 }]]);
    assert.deepEqual([await asAdmin("new"), await asAdmin("new")], Array(2).fill([200, { result: 4 }]));
    assert.equal((await asAdmin(""))[0], 400);
  });
});
