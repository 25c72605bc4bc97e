/** What a command costs when its socket passes through another process on the way to its entity's owner. */
import { startMongod } from "../../../test/support/mongod.ts";
import { startRedis } from "../../../test/support/redis.ts";
import type { Counts } from "../generator/workloads.ts";
import { Rig } from "../rig.ts";
import { lacksMongod, lacksRedis, type Run } from "../run.ts";
import { cpuRatio } from "./compare.ts";

export const FORWARDING_ROW = "forward-redis";

export async function forwarding(run: Run): Promise<void> {
  if (!run.wants(FORWARDING_ROW, lacksMongod(), lacksRedis())) return;
  const { players, roundSeconds, warmUpSeconds } = run.plan;
  const [mongod, redis] = [run.own(await startMongod()), run.own(await startRedis())];
  const client = { kind: "lean", route: "direct" } as const;
  const rig = await Rig.start(run, { title: "two processes", client, mongod, redis, second: "at once" });
  const cases = [];
  for (const route of ["forwarded", "direct"] as const) {
    const name = `steady-${route}`;
    const press = (seconds: number): Promise<Counts> =>
      rig.load.call("press", name, { seconds, inFlight: 1 });
    run.say(`${name}: warm-up`);
    await rig.load.call("open", name, { ...client, route }, players);
    await press(warmUpSeconds);
    cases.push({ name, press });
  }
  const [forwarded, direct] = await run.interleave(cases, ({ name, press }, round) =>
    rig.measure(`${name}.${round}`, () => press(roundSeconds)),
  );
  for (const { name } of cases) await rig.load.call("close", name);
  await rig.check();
  const title = "a forwarded command against a direct one: CPU of both servers";
  run.addMeasure({ title, ...cpuRatio(forwarded!, direct!, "server") });
}
