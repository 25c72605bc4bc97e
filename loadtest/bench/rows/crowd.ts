/** Many players online at once: what they cost when idle, how soon they are answered, what one more costs. */
import { setTimeout as delay } from "node:timers/promises";
import { startMongod, type Mongod } from "../../../test/support/mongod.ts";
import { startRedis } from "../../../test/support/redis.ts";
import { figure } from "../../text.ts";
import type { Memory } from "../probe.ts";
import { Rig } from "../rig.ts";
import { lacksFiles, lacksMongod, lacksRedis, type Run } from "../run.ts";
import { costRatio, cpuRatio } from "./compare.ts";
import { describeGrowth, LEAN, MEMORY_KINDS, passThrough } from "./memory.ts";

interface Crowd {
  readonly players: number;
  readonly rig: Rig;
  /** Before they came. */
  readonly memory: Memory;
}

const GROUP = "crowd";
/** In KB for each player. */
const MEMORY_GOALS = { heap: { atMost: 12 }, rss: { atMost: 60 }, mapped: undefined };

/** With `mongod`, the server is a cluster of one, on a Redis of its own. */
async function gather(run: Run, players: number, mongod?: Mongod): Promise<Crowd> {
  const title = `${figure(players)} online${mongod ? ", Redis and MongoDB" : ""}`;
  run.say(title);
  const redis = mongod && run.own(await startRedis());
  const rig = await Rig.start(run, { title, client: LEAN, mongod, redis });
  await passThrough(rig, run.plan.logins.warmUp, 1);
  await rig.settle();
  const memory = await rig.server.call("memory");
  await rig.load.call("open", GROUP, LEAN, players);
  return { players, rig, memory };
}

async function disperse({ rig }: Crowd): Promise<void> {
  await rig.load.call("close", GROUP);
  await rig.check();
}

async function memory(run: Run, { players, rig, memory: before }: Crowd): Promise<void> {
  await rig.settle();
  const after = await rig.server.call("memory");
  for (const { kind, title } of MEMORY_KINDS) {
    if (before[kind] === 0) continue;
    run.addMeasure({
      title: `${figure(players)} idle players, each: ${title}`,
      value: (after[kind] - before[kind]) / players / 1000,
      unit: " KB",
      detail: describeGrowth(before[kind], after[kind]),
      goal: MEMORY_GOALS[kind],
    });
  }
}

async function idle(run: Run, { players, rig }: Crowd): Promise<void> {
  run.say("idle");
  const { cpu, seconds } = await rig.measure("idle", async () => {
    const start = performance.now();
    await delay(run.plan.crowd.idleSeconds * 1000);
    return { confirmed: 0, rejected: 0, p50: 0, p99: 0, seconds: (performance.now() - start) / 1000 };
  });
  const title = `${figure(players)} idle players: share of a core`;
  run.addMeasure({ title, value: (100 * cpu.server!) / (seconds * 1e6), unit: "%", goal: { atMost: 10 } });
}

async function trickle(run: Run, { players, rig }: Crowd): Promise<void> {
  run.say("trickle");
  const { trickleSeconds: seconds, everySeconds } = run.plan.crowd;
  await rig.load.call("trickle", GROUP, { seconds: run.plan.warmUpSeconds, everySeconds });
  const sample = await rig.measure("trickle", () =>
    rig.load.call("trickle", GROUP, { seconds, everySeconds }),
  );
  const { p50, p99 } = run.addRow("trickle", [sample]);
  const subject = `${figure(players)} players, one command every ${everySeconds} s each`;
  run.addMeasure({
    title: `${subject}: p99 against p50`,
    ...costRatio(p99, p50, "ms"),
    goal: { atMost: 10 },
  });
  run.addMeasure({ title: `${subject}: p99`, value: p99, unit: " ms", goal: { under: 50 } });
}

async function login(run: Run, row: string, large: Crowd, mongod?: Mongod): Promise<void> {
  const { few, perRound } = run.plan.logins;
  const small = await gather(run, few, mongod);
  const cases = [large, small].map(({ players, rig }) => ({ name: `${row}-${players}`, rig }));
  for (const { rig } of cases) await passThrough(rig, perRound, 0);
  const [high, low] = await run.interleave(cases, async ({ name, rig }, round) => {
    const sample = await rig.measure(`${name}.${round}`, () => passThrough(rig, perRound, 0));
    await rig.settle();
    return sample;
  });
  await disperse(small);
  const subject = `login with ${figure(large.players)} online against ${figure(few)}${mongod ? ", with Redis" : ""}`;
  run.addMeasure({
    title: `${subject}: server CPU`,
    ...cpuRatio(high!, low!, "server"),
    goal: { atMost: 1.3 },
  });
  if (low!.cpu.redis?.each)
    run.addMeasure({ title: `${subject}: Redis's CPU`, ...cpuRatio(high!, low!, "redis") });
}

export const CROWD_ROWS = ["heap", "idle", "trickle", "login"];

export async function crowd(run: Run): Promise<void> {
  const wanted = CROWD_ROWS.filter((row) => run.wants(row, lacksFiles(run.plan.logins.many)));
  if (wanted.length === 0) return;
  const large = await gather(run, run.plan.logins.many);
  if (wanted.includes("heap") || wanted.includes("idle")) await memory(run, large);
  if (wanted.includes("idle")) await idle(run, large);
  if (wanted.includes("trickle")) await trickle(run, large);
  if (wanted.includes("login")) await login(run, "login", large);
  await disperse(large);
}

export async function crowdWithRedis(run: Run): Promise<void> {
  if (!run.wants("login-redis", lacksFiles(run.plan.logins.many), lacksMongod(), lacksRedis())) return;
  const mongod = run.own(await startMongod());
  const large = await gather(run, run.plan.logins.many, mongod);
  await login(run, "login-redis", large, mongod);
  await disperse(large);
}
