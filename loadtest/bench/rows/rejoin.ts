/** What it costs the server when a player who is logged in comes back, beside a bare WebSocket. */
import { Rig } from "../rig.ts";
import { lacksFiles, type Run } from "../run.ts";
import { cpuRatio } from "./compare.ts";

const SERVERS = [
  { name: "rejoin-embedded", title: "rejoins, embedded store", client: { kind: "lean" } },
  { name: "rejoin-floor", title: "rejoins, the durable floor", client: { kind: "floor" } },
] as const;

export async function rejoin(run: Run): Promise<void> {
  const { players, warmUpTimes } = run.plan.rejoins;
  if (!run.wants("rejoin", lacksFiles(players))) return;
  const cases = [];
  for (const { name, title, client } of SERVERS) {
    run.say(`${name}: warm-up`);
    const rig = await Rig.start(run, { title, client });
    await rig.load.call("open", name, client, players);
    await rig.load.call("press", name, { seconds: 0, inFlight: 1 });
    for (let time = 0; time < warmUpTimes; time++) await rig.load.call("rejoin", name);
    cases.push({ name, rig });
  }
  const [own, bare] = await run.interleave(cases, ({ name, rig }, round) =>
    rig.measure(`${name}.${round}`, () => rig.load.call("rejoin", name)),
  );
  for (const { name, rig } of cases) {
    await rig.load.call("close", name);
    await rig.check();
  }
  const title = "server CPU for a rejoin, against a bare WebSocket";
  run.addMeasure({ title, ...cpuRatio(own!, bare!, "server"), goal: { atMost: 2 } });
}
