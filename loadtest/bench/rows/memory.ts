/** Memory after many players came and went. */
import { setTimeout as delay } from "node:timers/promises";
import { figure } from "../../text.ts";
import type { Counts } from "../generator/workloads.ts";
import type { Memory } from "../probe.ts";
import { Rig } from "../rig.ts";
import type { Run } from "../run.ts";

export const LEAN = { kind: "lean" } as const;

/** Players log in, make `moves` moves and leave. */
export function passThrough(rig: Rig, players: number, moves: number): Promise<Counts> {
  return rig.load.call("visit", LEAN, { players, workers: 32, games: [moves] });
}

/** Mapped files are the system's to take back. */
export const MEMORY_KINDS = [
  { kind: "heap", title: "heap", isJudged: true },
  { kind: "rss", title: "RSS without mapped files", isJudged: true },
  { kind: "mapped", title: "mapped files", isJudged: false },
] as const;

export function describeGrowth(before: number, after: number): string {
  return `from ${figure(before / 1e6)} to ${figure(after / 1e6)} MB`;
}

export async function churn(run: Run): Promise<void> {
  if (!run.wants("churn")) return;
  const { players, warmUp, settleSeconds } = run.plan.churn;
  run.say(`churn: ${figure(players)} players`);
  const rig = await Rig.start(run, { title: "churn", client: LEAN });
  const settled = (): Promise<Memory> => delay(settleSeconds * 1000).then(() => rig.server.call("memory"));
  await passThrough(rig, warmUp, 1);
  const before = await settled();
  run.addRow("churn", [await rig.measure("churn", () => passThrough(rig, players, 1))]);
  const after = await settled();
  await rig.check();
  for (const { kind, title, isJudged } of MEMORY_KINDS) {
    if (before[kind] === 0) continue;
    run.addMeasure({
      title: `after ${figure(players)} players came and went, against the warm start: ${title}`,
      value: after[kind] / before[kind],
      unit: "×",
      detail: describeGrowth(before[kind], after[kind]),
      ...(isJudged && { goal: { atMost: 1.2 } }),
    });
  }
}
