import assert from "node:assert/strict";
import fc from "fast-check";
import { defineEntity, defineGame } from "metaroom";
import { startLocal } from "metaroom/local";
import { createWorld } from "metaroom/testing";
import { z } from "zod";
import { ManualClock } from "../../../local/testing/manual-clock.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { afterTest } from "../../support/cleanup.ts";
import { until } from "../../support/until.ts";
import game, { profile, purse, State } from "./game.ts";
import { countsOf, DAY, documentsOf, goldOf, GRANT, mortal, range, seed, start } from "./support.ts";

const quiet = { debug() {}, info() {}, warn() {}, error() {} };

async function withPurses(count, stateOf?, options = {}) {
  const rig = start(options);
  await seed(rig.store, "purse", range(count), stateOf);
  return rig;
}

async function worldOf(count, options = {}) {
  const world = await createWorld(game, { log: quiet, ...options });
  afterTest(() => world.close());
  for (const key of range(count)) await world.entity(purse.ref(key)).commands.feel("");
  return world;
}

const later = (version, options) => {
  const type = defineEntity("purse", { state: State, key: "integer", access: "open", version, ...options });
  return [defineGame({ name: "jobs", profile, entities: [type] }), type];
};

describe("A job", () => {
  it("runs its command once on each entity, online or not, and keeps none of them loaded", async () => {
    const rig = await withPurses(300);
    const tab = await rig.connect("ann", purse.ref(7));
    const frames = tab.frames.length;
    await rig.jobs.start(purse, GRANT);
    await rig.advance(0);
    assert.deepEqual(await rig.jobs.get("gift"), {
      ...{ ...GRANT, type: "purse", status: "running", perSecond: 500, concurrency: 16 },
      ...{
        startedAt: rig.clock.now(),
        total: 300,
        done: 125,
        rejected: 0,
        failed: 0,
        skipped: 0,
        retrying: 0,
      },
    });
    assert.equal(rig.runtime.directory.size, 1);
    await rig.advance(1000);
    assert.deepEqual(await rig.counts(), { status: "done", done: 300 });
    assert.deepEqual(await goldOf(rig.store), { 1: 300 });
    assert.equal(tab.frames.length, frames + 1);
    assert.equal((await rig.store.load(purse.ref(8))).revision, 2);
    assert.deepEqual(rig.logged, []);
  });

  it("is started once for an id, which no other job may use", async () => {
    const rig = await withPurses(3);
    await Promise.all([rig.jobs.start(purse, GRANT), rig.jobs.start(purse, GRANT)]);
    await rig.advance(1000);
    assert.equal((await rig.jobs.start(purse, GRANT)).status, "done");
    await assert.rejects(rig.jobs.start(profile, GRANT), { code: "CONFLICT" });
    await assert.rejects(rig.jobs.migrate(purse, { id: "gift" }), /runs "grant" on "purse"/);
    for (let times = 0; times < 2; times++) await rig.jobs.start(purse, { ...GRANT, id: undefined });
    await rig.advance(1000);
    assert.deepEqual(await goldOf(rig.store), { 3: 3 });
  });

  it("keeps to its rate and concurrency, which can be changed", async () => {
    const store = memoryStore();
    let most = 0;
    const commit = (groups) => ((most = Math.max(most, rig.runtime.directory.size)), store.commit(groups));
    const rig = await withPurses(200, undefined, { store: { ...store, commit } });
    await rig.jobs.start(purse, { ...GRANT, perSecond: 20, concurrency: 2 });
    await rig.advance(1999);
    assert.deepEqual([(await rig.counts()).done, most], [40, 2]);
    await rig.jobs.setPace("gift", { perSecond: 1 });
    await rig.advance(3000);
    assert.equal((await rig.counts()).done, 43);
  });

  it("is paused, resumed and cancelled", async () => {
    const rig = await withPurses(20);
    await rig.jobs.start(purse, { ...GRANT, perSecond: 4 });
    await rig.advance(999);
    await rig.jobs.pause("gift");
    await rig.advance(5000);
    assert.deepEqual(await rig.counts(), { status: "paused", done: 4 });
    await rig.jobs.resume("gift");
    await rig.advance(999);
    await rig.jobs.cancel("gift");
    await rig.advance(5000);
    assert.deepEqual(await rig.counts(), { status: "cancelled", done: 8 });
    assert.deepEqual(await goldOf(rig.store), { 0: 12, 1: 8 });
    for (const verb of ["pause", "resume", "retry"]) {
      await assert.rejects(rig.jobs[verb]("gift"), { code: "CONFLICT" });
      await assert.rejects(rig.jobs[verb]("other"), { code: "NOT_FOUND" });
    }
  });

  it("counts rejections, lists failures in pages, and retries only those", async () => {
    const moods = ["", "proud", "broken"];
    const rig = await withPurses(30, (key) => ({ mood: moods[key % 3], ...(key === 0 && { gold: "x" }) }));
    await rig.jobs.start(purse, { ...GRANT, perSecond: 28 });
    await rig.advance(2000);
    assert.deepEqual(await rig.counts(), { status: "done", done: 9, rejected: 10, failed: 11 });
    const failures = [];
    let page = {};
    do failures.push(...(page = await rig.jobs.failures("gift", { limit: 4, after: page.next })).rows);
    while (page.next);
    assert.deepEqual(
      failures.map(({ key, code }) => [key, code]).sort(([a], [b]) => a - b),
      [[0, "BAD_STORED_STATE"], ...range(10).map((index) => [index * 3 + 2, "COMMAND_FAILED"])],
    );
    assert.match(failures[0].message, /hole/);
    assert.ok(rig.logged.some(({ job, failed }) => job === "gift" && failed === 11));

    for (const key of range(30).slice(1)) await rig.entity(purse.ref(key)).commands.feel("");
    await rig.jobs.retry("gift");
    await rig.advance(2000);
    assert.deepEqual(await rig.counts(), { status: "done", done: 19, rejected: 10, failed: 1 });
    assert.deepEqual(await goldOf(rig.store), { 0: 10, 1: 19, x: 1 });
  });

  it("comes back to an entity whose service is down, and gives it up in the end", async () => {
    let isUp = false;
    const services = { allows: () => isUp || assert.fail("down") };
    const world = await worldOf(5, { services });
    await world.entity(purse.ref(1)).commands.feel("asks");
    await world.jobs.start(purse, GRANT);
    await world.advance(1000);
    assert.deepEqual(countsOf(await world.jobs.get("gift")), { status: "running", done: 4, retrying: 1 });
    await world.advance(600_000);
    assert.deepEqual(countsOf(await world.jobs.get("gift")), { status: "done", done: 4, failed: 1 });
    await world.jobs.retry("gift");
    await world.advance(1000);
    isUp = true;
    await world.advance(5000);
    assert.deepEqual(countsOf(await world.jobs.get("gift")), { status: "done", done: 5 });
  });

  it("goes past an entity that does not answer, whose late run is its only one", async () => {
    const rig = await withPurses(10);
    await rig.connect("ann", purse.ref(1));
    const unlock = await rig.runtime.directory.get("purse:1").jobs.lock();
    await rig.jobs.start(purse, { ...GRANT, perSecond: 20 });
    await rig.advance(20_000);
    assert.deepEqual(await rig.counts(), { status: "running", done: 9, retrying: 1 });
    unlock();
    await rig.advance(1000);
    assert.deepEqual(await rig.counts(), { status: "done", done: 10 });
    assert.deepEqual(await goldOf(rig.store), { 1: 10 });
  });

  it("lists an entity whose write the store refuses", async () => {
    const store = memoryStore();
    const commit = (groups) =>
      Promise.all(groups.map(async (g) => (g[0].key === 1 ? new Error("no") : (await store.commit([g]))[0])));
    const rig = await withPurses(3, undefined, { store: { ...store, commit } });
    await rig.jobs.start(purse, GRANT);
    await rig.advance(5000);
    assert.deepEqual(await rig.counts(), { status: "done", done: 2, failed: 1 });
  });

  it("creates no entity, and meets a new one only if its key is still to come", async () => {
    const store = memoryStore();
    const keys = async (...args) => {
      const found = await store.keys(...args);
      if (args[3] === 3) await store.erase(purse.ref(4));
      return found;
    };
    const rig = await withPurses(8, undefined, { store: { ...store, keys } });
    await rig.jobs.start(purse, { ...GRANT, perSecond: 16 });
    await rig.advance(0);
    for (const key of [-1, 99]) await rig.entity(purse.ref(key)).commands.feel("");
    await rig.advance(2000);
    assert.deepEqual(await rig.counts(), { status: "done", done: 8, skipped: 1 });
    const stored = await documentsOf(store, "purse");
    assert.deepEqual([stored.has(4), stored.get(-1).state.gold, stored.get(99).state.gold], [false, 0, 1]);
  });

  it("follows a renamed command through a deploy, and waits for rules that were rolled back", async () => {
    const [next, renamed] = later(2, {
      commands: (command) => ({
        give: command({ args: z.number(), run: ({ state }, n) => (state.gold += n) }),
      }),
      commandMigrations: { 2: { grant: { name: "give", args: ({ gold }) => gold * 10 } } },
    });
    const old = await withPurses(8);
    await old.jobs.start(purse, { ...GRANT, perSecond: 16 });
    await old.advance(0);
    await old.runtime.stop();
    const fresh = start({ store: old.store }, next);
    await fresh.jobs.start(renamed, { id: "gift", command: "give", args: 1 });
    await fresh.advance(1000);
    assert.deepEqual(await goldOf(old.store), { 1: 4, 10: 4 });

    await fresh.runtime.stop();
    await fresh.jobs.start(renamed, { id: "more", command: "give", args: 100 });
    const back = start({ store: old.store });
    await back.advance(2000);
    assert.deepEqual(await back.counts("more"), { status: "running", retrying: 8 });
    await back.runtime.stop();
    await start({ store: old.store }, next).advance(10_000);
    assert.deepEqual(await goldOf(old.store), { 101: 4, 110: 4 });
  });

  it("does not run twice after a crash and a year's pause, while other jobs come and go", async () => {
    const store = memoryStore();
    await seed(store, "purse", range(5));
    const dying = mortal(store, (name) => name === "commit" && dying.kill);
    const first = start({ store: dying });
    await first.jobs.start(purse, GRANT);
    await first.advance(0);
    assert.deepEqual(await goldOf(store), { 1: 5 });

    const second = start({ store });
    await second.jobs.pause("gift");
    assert.deepEqual(await second.counts(), { status: "paused" });
    await second.jump(365 * DAY);
    await second.jobs.start(purse, { command: "note", args: "hello" });
    await second.advance(1000);
    await second.jobs.resume("gift");
    await second.advance(1000);
    assert.deepEqual(await second.counts(), { status: "done", done: 5 });
    assert.deepEqual(await goldOf(store), { 1: 5 });
  });

  it("leaves a receipt that a later job drops, after which a process that was frozen runs nothing", async () => {
    const store = memoryStore();
    await seed(store, "purse", range(2));
    let thaw;
    const frozen = new Promise((resolve) => (thaw = resolve));
    const keys = async (...args) => (args[2] < 2000 && (await frozen), store.keys(...args));
    const sleeper = start({ store: { ...store, keys } });
    await sleeper.jobs.start(purse, GRANT);
    await sleeper.advance(0);

    const awake = start({ store });
    await awake.advance(1000);
    await awake.jump(DAY);
    await awake.jobs.start(purse, { id: "hello", command: "note", args: "hello" });
    await awake.advance(1000);
    assert.match(Object.keys((await store.load(purse.ref(0))).once).join(), /^@job \w+ hello$/);
    sleeper.skew.ms = DAY;
    thaw();
    await sleeper.advance(1000);
    assert.deepEqual(await goldOf(store), { 1: 2 });
    assert.deepEqual(await awake.counts(), { status: "done", done: 2 });
  });

  it("runs and counts each entity once, through crashes, lost answers and a second process", async () => {
    const fate = fc.constantFrom(...Array(6).fill("ok"), "dies before", "dies after", "lost", "pause");
    const property = fc.asyncProperty(
      fc.array(fc.constantFrom("", "", "", "proud", "broken"), { minLength: 1, maxLength: 30 }),
      fc.array(fate, { maxLength: 60, size: "max" }),
      fc.integer({ min: 1, max: 2 }),
      async (moods, fates, processes) => {
        const [store, timers] = [memoryStore(), new ManualClock(Date.UTC(2030, 0))];
        await seed(store, "purse", range(moods.length), (key) => ({ mood: moods[key] }));
        const operator = start({ store, timers });
        await operator.runtime.stop();
        await operator.jobs.start(purse, { ...GRANT, perSecond: 16, concurrency: 3 });
        const spawn = () => {
          const die = () => (own.kill(), void spawn());
          const own = mortal(store, async (name) => {
            const next = fates.shift();
            if (next === "dies before") die();
            if (next === "pause") await operator.jobs.pause("gift").catch(() => {});
            if (next === "lost" && name !== "commit") return () => assert.fail("The answer was lost.");
            return next === "dies after" && die;
          });
          start({ store: own, timers });
        };
        range(processes).forEach(spawn);
        for (let turn = 0; turn < 500 && (await operator.counts()).status !== "done"; turn++) {
          await operator.jobs.resume("gift").catch(() => {});
          await operator.advance(1000);
        }
        const count = (mood) => moods.filter((each) => each === mood).length;
        const expected = {
          status: "done",
          done: count(""),
          rejected: count("proud"),
          failed: count("broken"),
        };
        assert.deepEqual(await operator.counts(), countsOf(expected));
        assert.equal((await operator.jobs.failures("gift")).rows.length, count("broken"));
        for (const [key, { state }] of await documentsOf(store, "purse"))
          assert.equal(state.gold, moods[key] === "" ? 1 : 0);
      },
    );
    await fc.assert(property, { seed: 16, numRuns: 60 });
  });

  it("is listed by status and in pages, and pruned 30 days after its end", async () => {
    const world = await worldOf(2);
    await world.entity(purse.ref(1)).commands.feel("broken");
    for (const id of ["a", "b", "c"]) await world.jobs.start(purse, { ...GRANT, id, perSecond: 1 });
    await world.jobs.pause("b");
    await world.advance(29 * DAY);
    const ids = async (options?) => (await world.jobs.list(options)).rows.map(({ id }) => id);
    assert.deepEqual(
      [await ids(), await ids({ status: "done" })],
      [
        ["c", "b", "a"],
        ["c", "a"],
      ],
    );
    assert.deepEqual(await ids({ after: (await world.jobs.list({ limit: 2 })).next }), ["a"]);
    await world.restart();
    await world.advance(2 * DAY);
    assert.deepEqual(await ids(), ["b"]);
  });

  it("refuses bad input with its cause", async () => {
    const { jobs } = start();
    const refusals = [
      [{ command: "grnat" }, /no command "grnat"/],
      [{ command: "wave", args: undefined }, /only on the client/],
      [{ args: { gold: "1" } }, /"gold"/],
      [{ command: "note", args: "x".repeat(40_000) }, /arguments/],
      [{ id: "a b" }, /job's id/],
      [{ perSecond: 0 }, /"perSecond" must be/],
      [{ concurrency: 1e6 }, /from 1 to 250/],
      [{ rate: 1 }, /no option "rate"/],
    ];
    for (const [change, message] of refusals)
      await assert.rejects(jobs.start(purse, { ...GRANT, ...change }), message);
    await assert.rejects(jobs.start("purse", GRANT), /needs an entity type/);
    await assert.rejects(jobs.migrate({ name: "nothing" }), { code: "NOT_FOUND" });
    await assert.rejects(jobs.list({ limit: 1e9 }), /"limit"/);
    await assert.rejects(jobs.list({ status: "lost" }), /"status"/);
    assert.deepEqual([await jobs.list(), await jobs.get({})], [{ rows: [] }, undefined]);
  });

  it("runs in the local engine", async () => {
    const engine = await startLocal(game);
    afterTest(() => engine.close());
    const session = await engine.connect();
    await engine.jobs.start(profile, GRANT);
    await until(() => session.profile.state.gold === 1);
  });
});

describe("A migration job", () => {
  it("stores the entities that loading changes and no others, and lists those that fail", async () => {
    const migrations = { 2: (state) => void (state.gold = state.mood ? assert.fail("odd") : 5) };
    const [next, type] = later(2, { migrations });
    const rig = start({}, next);
    await seed(rig.store, "purse", range(4), (key) => ({ mood: key === 3 ? "odd" : "" }));
    for (const id of ["first", "second"]) {
      await rig.jobs.migrate(type, { id });
      await rig.advance(1000);
      assert.deepEqual(await rig.counts(id), { status: "done", done: 3, failed: 1 });
    }
    const stored = [...(await documentsOf(rig.store, "purse")).values()];
    const rows = stored.map(({ version, revision, state }) => [version, revision, state.gold]);
    assert.deepEqual(rows, [...Array(3).fill([2, 2, 5]), [1, 1, 0]]);
    assert.match((await rig.jobs.failures("first")).rows[0].message, /migrations\[2\]/);
    assert.equal(rig.runtime.directory.size, 0);
  });

  it("waits for rules that have the features that it was started for", async () => {
    const rig = await withPurses(2);
    await rig.runtime.jobs.refresh(purse, { id: "has" }, ["field gold"]);
    await rig.runtime.jobs.refresh(purse, { id: "lacks" }, ["field gems"]);
    await rig.advance(1000);
    assert.deepEqual(await rig.counts("has"), { status: "done", done: 2 });
    assert.deepEqual(await rig.counts("lacks"), { status: "running", retrying: 2 });
  });
});
