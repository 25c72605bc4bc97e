import assert from "node:assert/strict";
import fc from "fast-check";
import { defineJob } from "metaroom";
import { createWorld } from "metaroom/testing";
import { ManualClock } from "../../../local/testing/manual-clock.ts";
import { soloCluster } from "../../../server/cluster/solo.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { afterTest } from "../../support/cleanup.ts";
import game, { profile, purse } from "./game.ts";
import { DAY, goldOf, mortal, range, seed, start } from "./support.ts";

const [MINUTE, HOUR] = [60_000, 3_600_000];
const NEW_YEAR = Date.UTC(2030, 0);
const short = (due) => new Date(due).toISOString().slice(5, 16);
const run = ({ due }) => purse.ref(0).bind("note", short(due));
const backendOf = (cron, more = {}) => ({ schedules: { bell: { cron, timeZone: "UTC", run, ...more } } });
const logOf = async (store) => (await store.load(purse.ref(0)))?.state.log ?? [];

async function worldOf(backend, now = NEW_YEAR, logged = []) {
  const keep = (_fields, message) => logged.push(message);
  const world = await createWorld(game, {
    backend,
    now,
    log: { debug() {}, info() {}, warn: keep, error: keep },
  });
  afterTest(() => world.close());
  return Object.assign(world, { rung: async () => (await world.entity(purse.ref(0)).read())?.log ?? [] });
}

/** Runs a process from `from` for a second, and stops it. */
async function runAt(store, from, backend) {
  const rig = start({ store, backend, timers: new ManualClock(from) });
  await rig.advance(1000);
  const [schedule] = await rig.jobs.schedules();
  await rig.runtime.stop();
  return { ...rig, schedule };
}

describe("A schedule", () => {
  it("runs its command at each time from its first start on, and shows the last and the next", async () => {
    const world = await worldOf(backendOf("0 6 * * *", { timeZone: "Asia/Tokyo" }));
    await world.advance(21 * HOUR - 1);
    assert.deepEqual(await world.rung(), []);
    await world.advance(1);
    assert.deepEqual(await world.rung(), ["01-01T21:00"]);
    await world.restart();
    await world.advance(2 * DAY);
    assert.deepEqual(await world.rung(), ["01-01T21:00", "01-02T21:00", "01-03T21:00"]);
    const last = { due: world.now, job: "bell@2030-01-03T21:00Z" };
    assert.deepEqual(await world.jobs.schedules(), [
      { name: "bell", cron: "0 6 * * *", timeZone: "Asia/Tokyo", waiting: [], last, next: world.now + DAY },
    ]);
    await world.advance(30 * DAY);
    assert.ok((await world.jobs.list()).rows.length <= 2);
  });

  const changes = [
    [
      "fires a time that the clocks skip when they do",
      "30 2 * * *",
      "03-30T00",
      72,
      "03-30T01:30 03-31T01:00 04-01T00:30",
    ],
    [
      "fires a time that the clocks repeat once",
      "30 2 * * *",
      "10-26T00",
      72,
      "10-26T00:30 10-27T00:30 10-28T01:30",
    ],
    ["fires every hour through a gap", "0 * * * *", "03-30T23", 3, "03-31T00:00 03-31T01:00 03-31T02:00"],
    ["fires every hour through a repeat", "0 * * * *", "10-26T23", 3, "10-27T00:00 10-27T01:00 10-27T02:00"],
  ];
  for (const [title, cron, from, hours, expected] of changes) {
    it(`${title}, also when it catches up`, async () => {
      const [backend, now] = [backendOf(cron, { timeZone: "Europe/Berlin" }), Date.parse(`2030-${from}:00Z`)];
      const world = await worldOf(backend, now);
      for (let hour = 0; hour < hours; hour++) await world.advance(HOUR).then(() => world.restart());
      assert.equal((await world.rung()).join(" "), expected);
      const store = memoryStore();
      for (const at of [now, now + hours * HOUR]) await runAt(store, at, backend);
      assert.equal((await logOf(store)).join(" "), expected);
    });
  }

  it("catches up in order on as many of the latest missed times as it may, and says which it skipped", async () => {
    const store = memoryStore();
    const backend = backendOf("* * * * *", { catchUp: 3 });
    await runAt(store, NEW_YEAR, backend);
    const { schedule, logged } = await runAt(store, NEW_YEAR + 300 * DAY, backend);
    assert.deepEqual(await logOf(store), ["10-27T23:58", "10-27T23:59", "10-28T00:00"]);
    assert.deepEqual(schedule.skipped, { from: NEW_YEAR + MINUTE, to: NEW_YEAR + 300 * DAY - 3 * MINUTE });
    assert.match(logged[0].message, /skips some/);
  });

  it("follows the old expression up to a deploy and the new one from then, and forgets the time while it was removed", async () => {
    const store = memoryStore();
    await runAt(store, NEW_YEAR, backendOf("0 6 * * *"));
    await runAt(store, NEW_YEAR + 12 * HOUR, backendOf("0 9 * * *"));
    assert.deepEqual(await logOf(store), ["01-01T06:00"]);
    await runAt(store, NEW_YEAR + 36 * HOUR, backendOf("0 9 * * *"));
    assert.equal((await runAt(store, NEW_YEAR + 2 * DAY, {})).schedule, undefined);
    const { schedule } = await runAt(store, NEW_YEAR + 9 * DAY, backendOf("0 9 * * *"));
    assert.deepEqual(await logOf(store), ["01-01T06:00", "01-02T09:00"]);
    assert.equal(short(schedule.next), "01-10T09:00");
  });

  it("fires nothing twice when the clock is set back", async () => {
    const rig = start({ backend: backendOf("* * * * *") });
    await rig.advance(2 * MINUTE);
    await rig.jump(-2 * MINUTE);
    await rig.advance(3 * MINUTE);
    assert.deepEqual(await logOf(rig.store), ["01-01T00:01", "01-01T00:02", "01-01T00:03"]);
  });

  it("is left to the newest process during a deploy, and taken back if that goes", async () => {
    const [store, timers, answers] = [memoryStore(), new ManualClock(NEW_YEAR), []];
    const join = (processId, backend) => {
      const solo = soloCluster();
      const serve = (method, handler) => (
        method === "scheduler" && answers.push(handler),
        solo.serve(method, handler)
      );
      const requestAll = async (method) =>
        method === "scheduler" ? Promise.all(answers.map((ask) => ask())) : [];
      return start({
        store,
        timers,
        backend,
        cluster: { ...solo, processId, ownerOf: async () => processId, serve, requestAll },
      });
    };
    const old = join("old", backendOf("1-59/2 * * * *"));
    await old.advance(1.5 * MINUTE);
    await old.runtime.directory.stop();
    const fresh = join("new", backendOf("*/2 * * * *", { run: () => undefined }));
    await old.advance(3 * MINUTE);
    assert.deepEqual((await old.jobs.schedules())[0].last, { due: NEW_YEAR + 4 * MINUTE });
    await fresh.runtime.stop();
    await old.advance(1.5 * MINUTE);
    const ids = (await old.jobs.list()).rows.map(({ id }) => id.slice(-6));
    assert.deepEqual(ids, ["00:05Z", "00:01Z"]);
  });

  it("fires each time once and in order, through crashes, downtime and a second process", async () => {
    const fate = fc.constantFrom(...Array(5).fill("ok"), "dies before", "dies after", "lost");
    const property = fc.asyncProperty(
      fc.array(fate, { maxLength: 50, size: "max" }),
      fc.integer({ min: 1, max: 2 }),
      fc.integer({ min: 0, max: 4 }),
      async (fates, processes, missed) => {
        const [store, backend] = [memoryStore(), backendOf("* * * * *")];
        await runAt(store, NEW_YEAR, backend);
        const timers = new ManualClock(NEW_YEAR + (missed + 0.95) * MINUTE);
        const spawn = () => {
          const die = () => (own.kill(), void spawn());
          const own = mortal(store, (name) => {
            const next = fates.shift();
            if (next === "dies before") die();
            if (next === "lost" && name !== "commit") return () => assert.fail("The answer was lost.");
            return next === "dies after" && die;
          });
          return start({ store: own, timers, backend });
        };
        const [{ advance }] = range(processes).map(spawn);
        while ((await logOf(store)).length <= missed && timers.now() < NEW_YEAR + HOUR) await advance(2000);
        const log = await logOf(store);
        assert.ok(log.length > missed);
        assert.deepEqual(
          log,
          log.map((_, index) => short(NEW_YEAR + (index + 1) * MINUTE)),
        );
      },
    );
    await fc.assert(property, { seed: 16, numRuns: 40 });
  });

  it("starts a job, and the next only when that has ended", async () => {
    const job = () => defineJob(purse, { command: "grant", args: { gold: 1 }, perSecond: 1 });
    const rig = start({ backend: backendOf("1,2 * * * *", { run: job }) });
    await seed(rig.store, "purse", range(70));
    await rig.advance(2 * MINUTE + 1000);
    assert.deepEqual((await rig.jobs.schedules())[0].waiting, [NEW_YEAR + 2 * MINUTE]);
    assert.equal((await rig.jobs.list()).rows.length, 1);
    await rig.advance(90_000);
    assert.deepEqual(await goldOf(rig.store), { 2: 70 });
  });

  it("keeps a time for which it cannot fire until a deploy mends it, and holds up no other schedule", async () => {
    const logged = [];
    const { bell: other } = backendOf("0 * * * *", {
      run: () => purse.ref(1).bind("note", "other"),
    }).schedules;
    const broken = backendOf("0 * * * *", { run: () => purse.ref(0).bind("ntoe") });
    const world = await worldOf({ schedules: { ...broken.schedules, other } }, NEW_YEAR, logged);
    await world.advance(2 * HOUR);
    const [{ waiting, problem }] = await world.jobs.schedules();
    assert.deepEqual([waiting.length, logged], [2, ["A schedule cannot fire, and waits"]]);
    assert.match(problem, /no command "ntoe"/);
    assert.equal((await world.entity(purse.ref(1)).read()).log.length, 2);
    await world.restart({ backend: backendOf("0 * * * *") });
    await world.advance(1000);
    assert.deepEqual(await world.rung(), ["01-01T01:00", "01-01T02:00"]);
  });

  it("lists a command that could not run as a failure, and goes on", async () => {
    const world = await worldOf(
      backendOf("0 0 * * *", { run: () => profile.ref("ann").bind("note", "hello") }),
    );
    await world.advance(3 * DAY);
    const id = "bell@2030-01-02T00:00Z";
    assert.equal((await world.jobs.failures(id)).rows[0].code, "NOT_FOUND");
    const ann = await world.join("ann");
    await world.jobs.retry(id);
    await world.settle();
    assert.deepEqual([...ann.profile.state.log], ["hello"]);
  });

  it("is checked at the start", async () => {
    const refusals = [
      [backendOf("61 * * * *"), /Schedule "bell": "61 \* \* \* \*" is no cron expression.*minute: 61/],
      [backendOf("* * * * * *"), /five fields/],
      [backendOf("2030-01-01T00:00:00"), /five fields/],
      [backendOf("0 0 30 2 *"), /never comes/],
      [backendOf("@daily", { timeZone: "Europe/Berlim" }), /time zone.*"Europe\/Berlim"/],
      [backendOf("@daily", { timeZone: undefined }), /"timeZone" must be/],
      [backendOf("@daily", { catchUp: 101 }), /from 1 to 100/],
      [backendOf("@daily", { run: async () => {} }), /synchronous/],
      [{ schedules: { "a b": {} } }, /schedule's name/],
    ];
    for (const [backend, message] of refusals)
      await assert.rejects(createWorld(game, { backend }), { code: "BAD_DEFINITION", message });
  });
});
