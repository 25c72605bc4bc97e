import assert from "node:assert/strict";
import { ClusterOverview } from "../../../server/admin/overview/overview.ts";
import { STEP_MS } from "../../../server/admin/overview/steps.ts";
import { HOUR, skipTime } from "../../support/clocks.ts";
import { until } from "../../support/until.ts";
import { serveMarket, shop } from "./market/setup.ts";
import { api } from "./setup.ts";

const sum = (values) => Math.round(values.reduce((total, value) => total + (value ?? 0), 0) * 10) / 10;
const kindsOf = ({ warnings }) => warnings.map(({ kind }) => kind);

/** Processes that share a clock which the test moves, and whose requests pass through JSON. */
function simulatedCluster() {
  const time = { now: 1000 * HOUR };
  const members = new Map();
  function start(id: string) {
    const handlers = new Map();
    const request = async (to, method, params) =>
      JSON.parse(JSON.stringify(await members.get(to).get(method)(params)));
    const cluster = {
      processId: id,
      holdsLease: () => members.has(id),
      serve: (method, handler) => handlers.set(method, handler),
      request: (to, method, params) =>
        to === id ? handlers.get(method)(params) : request(to, method, params),
      requestAll: (method, params, hear = () => {}) =>
        Promise.all(
          (members.has(id) ? [...members.keys()] : []).map((to) => request(to, method, params).then(hear)),
        ),
    };
    const runtime = {
      cluster,
      clock: { now: () => time.now },
      meter: {},
      directory: { all: () => [] },
      rules: { build: "b" },
      log: { warn() {} },
      committer: { isStalled: false },
      store: { ping: async () => {}, listNotes: async () => [] },
      eraser: { list: async () => [] },
      server: { jobs: { list: async () => ({ rows: [] }) } },
    };
    const options = { usesRedis: true, configProblems: () => runtime.configProblems ?? 0 };
    const overview = new ClusterOverview(runtime, options);
    const connect = () => members.set(id, handlers);
    connect();
    time.now++;
    const answer = (count, ms) =>
      Array.from({ length: count }, () => runtime.meter.command("profile", "confirmed", ms));
    return {
      runtime,
      overview,
      answer,
      connect,
      cut: () => members.delete(id),
      ask: (method) => handlers.get(method)(0),
    };
  }
  async function pass(steps: number, ...running) {
    for (let step = 0; step < steps; step++) {
      time.now += STEP_MS;
      for (const { overview } of running) await overview.refresh();
    }
  }
  return { start, pass };
}

describe("The overview", () => {
  it("counts a server's players, commands, faults and dead letters, and warns until all is well again", async () => {
    const server = await serveMarket();
    const overview = () => api(server, "GET overview");
    const [ann, bob] = [await shop(server, "ann"), await shop(server, "bob")];
    const calm = await overview();
    const [{ players, store, redis, answered }] = calm.processes;
    assert.deepEqual(
      [calm.warnings, calm.deadLetters, players, store, redis, answered],
      [[], 0, 2, "ok", "unused", true],
    );

    await bob.profile.commands.setFull(true);
    await ann.profile.commands.gift("bob");
    await assert.rejects(ann.profile.commands.crash());
    await api(server, "POST jobs", { id: "jam", type: "profile", command: "crash" });
    await until(async () => (await api(server, "GET jobs/jam")).status === "done");
    await until(async () => (await overview()).deadLetters === 1);
    skipTime(STEP_MS);
    const { series, warnings } = await overview();
    assert.deepEqual([series.commandsPerSecond, series.errors, series.deadLetters].map(sum), [0.3, 3, 1]);
    assert.deepEqual([Math.max(...series.players), series.players[0], series.times.length], [2, null, 360]);
    assert.ok(series.medianMs.some((ms) => ms > 0));
    // A busy machine may also be slow.
    assert.deepEqual(
      warnings.filter(({ kind }) => kind !== "latency").map(({ text }) => text),
      [
        "The rules had 3 faults in the last 5 minutes. The incidents say where.",
        "1 dead letter waits to be run again or discarded. A player may be missing something.",
        'Job "jam" had 2 failures, which can be run again.',
      ],
    );

    await api(server, `DELETE dead-letters/${(await api(server, "GET dead-letters")).found[0].id}`);
    skipTime(25 * HOUR);
    assert.deepEqual((await overview()).warnings, []);
  });

  it("takes percentiles over the commands of all processes, and warns of slow ones and of many desyncs", async () => {
    const { start, pass } = simulatedCluster();
    const [a, b] = [start("a"), start("b")];
    a.answer(980, 10);
    b.answer(20, 3000);
    for (let desyncs = 0; desyncs < 10; desyncs++) b.runtime.meter.incident("desync");
    await pass(1);
    for (const { overview } of [a, b]) {
      const { series, ...rest } = await overview.read();
      assert.deepEqual(
        [series.commandsPerSecond.at(-1), series.errors.at(-1), kindsOf(rest)],
        [100, 10, ["latency"]],
      );
      assert.ok(Math.abs(series.medianMs.at(-1) - 10) < 1 && Math.abs(series.p99Ms.at(-1) - 3000) < 300);
    }
    a.runtime.meter.incident("desync");
    await pass(6, a, b);
    assert.deepEqual(kindsOf(await a.overview.read()), ["errors"]);
  });

  it("counts each command once through a lost link, a crash and a rolling deploy, and misses only the crashed process", async () => {
    const { start, pass } = simulatedCluster();
    const [a, b, c] = [start("a"), start("b"), start("c")];
    const commandsOn = async ({ overview }) => sum((await overview.read()).series.commandsPerSecond) * 10;
    for (const each of [a, b, c]) each.answer(10, 1);
    await pass(1, a, b, c);
    b.cut();
    b.answer(100, 1);
    await pass(3, a, b, c);
    assert.deepEqual([await commandsOn(a), kindsOf(await b.overview.read())], [30, ["redis", "process"]]);
    b.connect();
    c.cut();
    assert.deepEqual([await commandsOn(a), await commandsOn(b)], [130, 130]);

    const d = start("d");
    await d.overview.refresh();
    for (const old of [a, b]) {
      old.answer(1000, 1);
      await old.overview.leave();
      old.cut();
    }
    await pass(1, d);
    const { processes, warnings } = await d.overview.read();
    assert.deepEqual(
      [await commandsOn(d), processes.map(({ id, answered }) => [id, answered])],
      [
        2130,
        [
          ["d", true],
          ["c", false],
        ],
      ],
    );
    assert.match(warnings[0].text, /^No answer came from process "c"\./);
    await pass(30, d);
    assert.deepEqual((await d.overview.read()).warnings, []);
  });

  it("holds one hour, however long it runs and however many processes come and go", async () => {
    const { start, pass } = simulatedCluster();
    const a = start("a");
    for (let step = 0; step < 800; step++) {
      const other = step % 20 === 0 ? start(`p${step}`) : undefined;
      for (let ms = 0.1; ms < 1e6; ms *= 1.1) a.answer(1, ms);
      await pass(1, a);
      other?.cut();
    }
    const { steps, known } = await a.ask("admin.sums");
    assert.ok(steps.length <= 363 && known.length <= 20 && (await a.ask("admin.steps")).length <= 363);
    assert.ok(JSON.stringify(steps).length < 250_000);
    assert.ok(JSON.stringify(await a.overview.read()).length < 25_000);
  });

  it("answers while the store hangs, and names each trouble that a process or the store reports", async () => {
    const { start } = simulatedCluster();
    const [a, b] = [start("a"), start("b")];
    b.runtime.committer.isStalled = true;
    b.runtime.configProblems = 2;
    b.runtime.eraser.list = async () => [{ failure: { step: "hook" } }, {}];
    const stuck = { id: "gift", status: "running", failed: 0, problem: "No process has its command." };
    b.runtime.server.jobs.list = async ({ status }) => ({ rows: status === "running" ? [stuck] : [] });
    assert.deepEqual(
      (await b.overview.read()).warnings.map(({ text }) => text),
      [
        'The database takes no writes from process "b". Commands wait there.',
        'Job "gift" cannot go on. No process has its command.',
        'The published config does not fit the rules of process "b". Correct it and publish again.',
        "The last attempt failed for 1 erasure of a player. It is repeated until it succeeds.",
      ],
    );

    b.cut();
    let asked = 0;
    const hang = () => (asked++, new Promise(() => {}));
    a.runtime.store = Object.assign(a.runtime.store, { ping: hang, listNotes: hang });
    // The waits are timers that keep no process alive.
    const alive = setInterval(() => {}, 1000);
    const [{ deadLetters, processes, warnings }] = await Promise.all([a.overview.read(), a.overview.read()]);
    clearInterval(alive);
    assert.deepEqual([deadLetters, processes[0].store, asked], [null, "down", 2]);
    assert.match(warnings[0].text, /^The database does not answer process "a"\./);
  });
});
