/** A command that changes two players' entities, beside one that changes one. */
import { startMongod } from "../../../test/support/mongod.ts";
import { startRedis } from "../../../test/support/redis.ts";
import type { Counts } from "../generator/workloads.ts";
import { Rig } from "../rig.ts";
import { lacksMongod, lacksRedis, type Run } from "../run.ts";
import { costRatio, cpuRatio } from "./compare.ts";

const CASES = [
  { kind: "plain", friend: undefined },
  { kind: "entities", friend: "near" },
  { kind: "processes", friend: "far" },
] as const;

export async function across(run: Run, row: "across" | "across-redis"): Promise<void> {
  const isCluster = row === "across-redis";
  if (!run.wants(row, ...(isCluster ? [lacksMongod(), lacksRedis()] : []))) return;
  const { across: sizes, items, roundSeconds, warmUpSeconds } = run.plan;
  const store = isCluster ? "two processes on a replica set" : "embedded store";
  const client = { kind: "sdk", items: items.few } as const;
  // MongoDB has transactions only on a replica set.
  const cluster = isCluster && {
    mongod: run.own(await startMongod({ replicaSet: true })),
    redis: run.own(await startRedis()),
    second: "at once" as const,
  };
  const rig = await Rig.start(run, { title: `commands across entities, ${store}`, client, ...cluster });
  const cases = [];
  for (const { kind, friend } of CASES.filter(({ friend }) => isCluster || friend !== "far")) {
    const name = `${row}-${kind}`;
    const press = (seconds: number): Promise<Counts> =>
      rig.load.call("press", name, { seconds, inFlight: 1 });
    run.say(`${name}: warm-up`);
    await rig.load.call("open", name, { ...client, friend }, sizes.players);
    await press(warmUpSeconds);
    cases.push({ name, press });
  }
  const [plain, ...others] = await run.interleave(cases, ({ name, press }, round) =>
    rig.measure(`${name}.${round}`, () => press(roundSeconds)),
  );
  for (const { name } of cases) await rig.load.call("close", name);
  await rig.check();
  for (const [index, other] of others.entries()) {
    const subject = `a command across ${CASES[index + 1]!.kind} against a plain one, ${store}`;
    run.addMeasure({ title: `${subject}: server CPU`, ...cpuRatio(other, plain!, "server") });
    run.addMeasure({ title: `${subject}: p50`, ...costRatio(other.p50, plain!.p50, "ms") });
  }
}
