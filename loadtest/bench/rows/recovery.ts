/** How long it takes until all players play again after their process was killed. */
import { startMongod } from "../../../test/support/mongod.ts";
import { startRedis } from "../../../test/support/redis.ts";
import { figure } from "../../text.ts";
import { Rig } from "../rig.ts";
import { lacksFiles, lacksMongod, lacksRedis, type Run } from "../run.ts";

const ONE_EACH = { seconds: 0, inFlight: 1 };

export async function recovery(run: Run, row: "recovery" | "recovery-redis"): Promise<void> {
  const isCluster = row === "recovery-redis";
  const { players } = run.plan.recovery;
  if (!run.wants(row, lacksFiles(players), ...(isCluster ? [lacksMongod(), lacksRedis()] : []))) return;
  run.say(`${row}: ${figure(players)} players`);
  const how = isCluster ? "another process takes over" : "it is started again";
  const client = { kind: "sdk" } as const;
  // The second server comes after the players, so that the first has them all.
  const cluster = isCluster && {
    mongod: run.own(await startMongod()),
    redis: run.own(await startRedis()),
    second: "later" as const,
  };
  const rig = await Rig.start(run, { title: `a process is killed and ${how}`, client, ...cluster });
  await rig.load.call("open", row, client, players);
  await rig.load.call("press", row, ONE_EACH);
  if (isCluster) await rig.launch(1);
  await rig.settle();

  async function restart(): Promise<void> {
    await rig.launch(0);
    await rig.load.call("setDown", false);
  }
  run.say(`${row}: SIGKILL`);
  await rig.load.call("setDown", true);
  const killedAt = performance.now();
  const elapsed = (): number => (performance.now() - killedAt) / 1000;
  await rig.kill(0);
  const before = await rig.cpu();
  const [counts, listening] = await Promise.all([
    rig.load.call("press", row, ONE_EACH),
    isCluster ? undefined : restart().then(elapsed),
  ]);
  const seconds = elapsed();
  run.addRow(row, [{ ...counts, cpu: await rig.cpu(before) }]);
  const half = `half of them after ${figure(seconds - counts.seconds + counts.p50 / 1000)} s`;
  run.addMeasure({
    title: `until ${figure(players)} players all play again, when their process is killed and ${how}`,
    value: seconds,
    unit: " s",
    detail: listening === undefined ? half : `it listens after ${figure(listening)} s; ${half}`,
  });
  await rig.load.call("close", row);
  // The check logs in at the first server.
  if (isCluster) await restart();
  await rig.check();
}
