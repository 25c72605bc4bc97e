/** With `JOB_PROFILES=100000` these run at that size and print what they measure. `JOB_PER_SECOND` sets the pace. */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { openStore } from "../../../server/stores/open.ts";
import { FORMAT } from "../../../server/stores/store.ts";
import { clusterEnv } from "../../cluster/support/cluster.ts";
import { tempDir } from "../../support/cleanup.ts";
import { describeWith } from "../../support/needs.ts";
import { useRedis } from "../../support/redis.ts";
import { join, spawnServer } from "../../support/server.ts";
import { inStore } from "../../support/stored.ts";
import { onEachStore, useMongo } from "../../support/stores.ts";
import { until } from "../../support/until.ts";
import { api, PASSWORD } from "../admin/setup.ts";
import game, { purse } from "./game.ts";
import { countsOf, goldOf, GRANT, range, seed } from "./support.ts";

const GAME = fileURLToPath(new URL("game.ts", import.meta.url));
const { JOB_PROFILES, JOB_PER_SECOND = 2000 } = process.env;
const PROFILES = Number(JOB_PROFILES ?? 2000);
const LIMIT_MS = JOB_PROFILES ? 1_800_000 : 400_000;
const MINUTE = 60_000;
const MISSED = 20;
const ENV = { ADMIN_PASSWORD: PASSWORD, LOG_LEVEL: "warn" };

/** Profiles, and a schedule that has missed its last times. Gives the first of those. */
async function prepare(where) {
  const store = await openStore(where);
  const seen = (Math.floor(Date.now() / MINUTE) - MISSED) * MINUTE;
  await seed(
    store,
    "profile",
    range(PROFILES).map((index) => `player${index}`),
  );
  const body = { cron: "* * * * *", timeZone: "UTC", seen, waiting: [] };
  await store.putNote({ format: FORMAT, kind: "schedule", id: "bell", body });
  await store.close();
  return seen + MINUTE;
}

const startJob = (server, perSecond = Number(JOB_PER_SECOND)) =>
  api(server, "POST jobs", { ...GRANT, type: "profile", perSecond });

const jobWhen = (server, isThere) =>
  until(async () => {
    await sleep(JOB_PROFILES ? 200 : 20);
    const job = await api(server, "GET jobs/gift");
    return (isThere(job) || job.status === "done") && job;
  }, LIMIT_MS);

async function checkStored(server, where, firstDue, profiles) {
  const job = await jobWhen(server, () => false);
  assert.deepEqual(countsOf(job), { status: "done", done: profiles });
  assert.deepEqual(await inStore(where, (store) => goldOf(store, "profile")), { 1: profiles });
  const log = await until(async () => {
    const log = (await inStore(where, (store) => store.load(purse.ref(0))))?.state.log;
    return log?.length >= MISSED && log;
  });
  assert.deepEqual(
    log,
    log.map((_, index) => String(firstDue + index * MINUTE)),
  );
  return job;
}

/** A player who sends one command after another. Those that meet a kill are answered, and are not timed. */
async function bystander(server) {
  const session = await join(game, server);
  session.on("error", () => {});
  const times = [];
  let [isPlaying, outages] = [true, 0];
  session.on("status", () => outages++);
  const playing = (async () => {
    for (let turn = 0; isPlaying; turn++) {
      const [sentAt, before] = [performance.now(), outages];
      await session.profile.commands.feel(`turn ${turn}`);
      if (outages === before) times.push(performance.now() - sentAt);
      await sleep(20);
    }
  })();
  await until(() => times.length >= (JOB_PROFILES ? 200 : 1));
  return {
    session,
    take() {
      const sorted = times.splice(0).sort((a, b) => a - b);
      const at = (share) => sorted[Math.floor(sorted.length * share)]?.toFixed(1);
      return `median ${at(0.5)} ms, 99th percentile ${at(0.99)} ms of ${sorted.length}`;
    },
    stop: () => ((isPlaying = false), playing),
  };
}

async function runUnderKills(mongoUri) {
  const where = { game: "jobs", dataDir: tempDir(), mongoUri };
  const firstDue = await prepare(where);
  const server = await spawnServer(GAME, { ...ENV, MONGO_URI: mongoUri, DATA_DIR: where.dataDir });
  const player = await bystander(server);
  const before = player.take();
  await startJob(server);
  const shares = JOB_PROFILES ? [0.2, 0.4, 0.6, 0.8] : [0.1, 0.4];
  let downMs = 0;
  for (const share of shares) {
    await jobWhen(server, ({ done }) => done >= PROFILES * share);
    const killedAt = performance.now();
    await server.kill();
    await server.start();
    downMs += performance.now() - killedAt;
  }
  await jobWhen(server, () => false);
  const during = player.take();
  await player.stop();
  const { startedAt, endedAt } = await checkStored(server, where, firstDue, PROFILES + 1);
  await until(() => player.session.profile.state.gold === 1);
  if (!JOB_PROFILES) return;
  const [seconds, down] = [(endedAt - startedAt) / 1000, downMs / 1000];
  console.log(
    `${PROFILES} profiles in ${seconds} s, with ${shares.length} kills and ${down.toFixed(1)} s down`,
  );
  console.log(
    `${Math.round(PROFILES / (seconds - down))} a second while up, at a limit of ${JOB_PER_SECOND}`,
  );
  console.log(`A bystander before the job: ${before}. During it: ${during}`);
}

onEachStore("A job and a schedule under SIGKILL", (mongoUri) => {
  it("run once for each profile and time", () => runUnderKills(mongoUri())).timeout(LIMIT_MS);
});

describeWith(["redis", "mongod"], "A job and a schedule on two processes", () => {
  const newRedis = useRedis();
  const newMongo = useMongo({ replicaSet: true });

  it("run once for each profile and time, through a deploy in which the process that runs the job is killed", async () => {
    const env = { ...ENV, ...clusterEnv(newRedis(), newMongo()) };
    const where = { game: "jobs", dataDir: "", mongoUri: env.MONGO_URI };
    const firstDue = await prepare(where);
    const first = await spawnServer(GAME, env);
    // Alone, it must take the job, which goes slowly until the other has joined.
    await startJob(first, 4);
    await jobWhen(first, ({ done }) => done > 0);
    const second = await spawnServer(GAME, { ...env, RENAMED: "1" });
    // The old process has this purse, and lacks the command.
    await api(first, "POST entities/purse/1/commands/feel", { args: "old" });
    await api(second, "POST jobs", { ...GRANT, id: "new", type: "purse", command: "give" });
    await until(async () => (await api(first, "GET jobs/new")).status === "done");
    assert.equal((await api(second, "GET entities/purse/1")).document.state.gold, 1);
    await api(second, "PUT jobs/gift/pace", { perSecond: Number(JOB_PER_SECOND) });
    await jobWhen(second, ({ done }) => done >= PROFILES * 0.3);
    await first.kill();
    const { startedAt, endedAt } = await checkStored(second, where, firstDue, PROFILES);
    if (JOB_PROFILES) console.log(`${PROFILES} profiles in ${(endedAt - startedAt) / 1000} s`);
  }).timeout(LIMIT_MS);
});
