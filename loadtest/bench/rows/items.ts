/** One small command on a large profile and on a small one, through the real SDK. */
import { startMongod } from "../../../test/support/mongod.ts";
import { figure } from "../../text.ts";
import type { Bytes } from "../byte-meter.ts";
import type { Counts } from "../generator/workloads.ts";
import { Rig } from "../rig.ts";
import { lacksMongod, type Run } from "../run.ts";
import { costRatio, cpuRatio } from "./compare.ts";

const goal = { atMost: 1.5 };

export async function items(run: Run, row: "items" | "items-mongo"): Promise<void> {
  const isMongo = row === "items-mongo";
  if (!run.wants(row, isMongo && lacksMongod())) return;
  const { items: sizes, roundSeconds, warmUpSeconds } = run.plan;
  const store = isMongo ? "MongoDB" : "embedded store";
  const mongod = isMongo ? run.own(await startMongod()) : undefined;
  const cases = [];
  // A server each, or the small profiles would share the cost of the large ones' heap and checkpoints.
  for (const count of [sizes.many, sizes.few]) {
    const name = `${row}-${count}`;
    const client = { kind: "sdk", items: count } as const;
    run.say(`${name}: warm-up`);
    const rig = await Rig.start(run, { title: `${figure(count)} items, ${store}`, client, mongod });
    const press = (seconds: number): Promise<Counts> =>
      rig.load.call("press", name, { seconds, inFlight: 1 });
    await rig.load.call("open", name, client, sizes.players);
    await press(warmUpSeconds);
    cases.push({ name, rig, press });
  }
  const [many, few] = await run.interleave(cases, ({ name, rig, press }, round) =>
    rig.measure(`${name}.${round}`, () => press(roundSeconds)),
  );
  const bytes: Bytes[] = [];
  for (const { name, rig, press } of cases) {
    await rig.server.call("startCounting");
    const { confirmed } = await press(roundSeconds / 4);
    const { sent, stored } = await rig.server.call("stopCounting");
    bytes.push({ sent: sent / confirmed, stored: stored / confirmed });
    await rig.load.call("close", name);
    await rig.check();
  }

  const of = (cost: string): string => `${figure(sizes.many)} items against ${sizes.few}, ${store}: ${cost}`;
  const [large, small] = bytes as [Bytes, Bytes];
  run.addMeasure({ title: of("client CPU"), ...cpuRatio(many!, few!, "load"), goal });
  run.addMeasure({ title: of("server CPU"), ...cpuRatio(many!, few!, "server"), goal });
  run.addMeasure({ title: of("bytes sent"), ...costRatio(large.sent, small.sent, "bytes"), goal });
  run.addMeasure({
    title: of("bytes to the store"),
    ...costRatio(large.stored, small.stored, "bytes"),
    goal,
  });
  if (many!.cpu.mongod) run.addMeasure({ title: of("mongod's CPU"), ...cpuRatio(many!, few!, "mongod") });
}
