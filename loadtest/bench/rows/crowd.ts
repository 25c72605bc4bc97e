/** Many players online at once: what they cost when idle, how soon they are answered, what one more costs. */
import { setTimeout as delay } from "node:timers/promises";
import { startMongod, type Mongod } from "../../../test/support/mongod.ts";
import { startRedis } from "../../../test/support/redis.ts";
import { figure } from "../../text.ts";
import { openFileLimit } from "../machine.ts";
import type { Memory } from "../probe.ts";
import { Rig } from "../rig.ts";
import { lacksMongod, lacksRedis, type Run } from "../run.ts";
import { cpuRatio } from "./compare.ts";
import { describeGrowth, LEAN, MEMORY_KINDS, passThrough } from "./memory.ts";

interface Crowd {
  readonly players: number;
  readonly rig: Rig;
  /** Before they came. */
  readonly memory: Memory;
}

const GROUP = "crowd";
const SPARE_FILES = 1000;

function lacksFiles({ plan }: Run): string | false {
  const files = plan.logins.many + SPARE_FILES;
  return openFileLimit() < files && `needs ${files} open files: raise ulimit -n`;
}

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

async function idle(run: Run, { players, rig, memory: before }: Crowd): Promise<void> {
  run.say("idle");
  const after = await rig.server.call("memory");
  const { cpu, seconds } = await rig.measure("idle", async () => {
    const start = performance.now();
    await delay(run.plan.crowd.idleSeconds * 1000);
    return { confirmed: 0, rejected: 0, p50: 0, p99: 0, seconds: (performance.now() - start) / 1000 };
  });
  const subject = `${figure(players)} idle players`;
  const value = (100 * cpu.server!) / (seconds * 1e6);
  run.addMeasure({ title: `${subject}: share of a core`, value, unit: "%", goal: { atMost: 10 } });
  for (const { kind, title, isJudged } of MEMORY_KINDS) {
    if (before[kind] === 0) continue;
    run.addMeasure({
      title: `${subject}, each: ${title}`,
      value: (after[kind] - before[kind]) / players / 1000,
      unit: " KB",
      detail: describeGrowth(before[kind], after[kind]),
      ...(isJudged && { goal: { atMost: 60 } }),
    });
  }
}

async function trickle(run: Run, { players, rig }: Crowd): Promise<void> {
  run.say("trickle");
  const { trickleSeconds: seconds, everySeconds } = run.plan.crowd;
  await rig.load.call("trickle", GROUP, { seconds: run.plan.warmUpSeconds, everySeconds });
  const sample = await rig.measure("trickle", () =>
    rig.load.call("trickle", GROUP, { seconds, everySeconds }),
  );
  const title = `${figure(players)} players, one command every ${everySeconds} s each: p99`;
  run.addMeasure({ title, value: run.addRow("trickle", [sample]).p99, unit: " ms", goal: { under: 50 } });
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

export async function crowd(run: Run): Promise<void> {
  const wanted = ["idle", "trickle", "login"].filter((row) => run.wants(row, lacksFiles(run)));
  if (wanted.length === 0) return;
  const large = await gather(run, run.plan.logins.many);
  if (wanted.includes("idle")) await idle(run, large);
  if (wanted.includes("trickle")) await trickle(run, large);
  if (wanted.includes("login")) await login(run, "login", large);
  await disperse(large);
}

export async function crowdWithRedis(run: Run): Promise<void> {
  if (!run.wants("login-redis", lacksFiles(run), lacksMongod(), lacksRedis())) return;
  const mongod = run.own(await startMongod());
  const large = await gather(run, run.plan.logins.many, mongod);
  await login(run, "login-redis", large, mongod);
  await disperse(large);
}
