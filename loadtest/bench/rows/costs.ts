/** Work that could outgrow its job, each kind at two sizes ten times apart. The scenarios are in `../costs/`. */
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { figure } from "../../text.ts";
import { Child } from "../child.ts";
import type { Costs, ScenarioName } from "../costs/main.ts";
import type { Probe } from "../probe.ts";
import type { Goal } from "../results.ts";
import type { Run } from "../run.ts";
import { costRatio } from "./compare.ts";

interface Line {
  readonly title: string;
  /** Names one of the figures that the scenario gives. */
  readonly of: string;
  readonly unit: string;
  /** The figure is divided by the size. */
  readonly each?: true;
  readonly goal?: Goal;
}

const FLAT = { atMost: 2 };

const ROWS: Record<ScenarioName, { readonly subject: string; readonly lines: readonly Line[] }> = {
  guild: {
    subject: "members online with a private field",
    lines: [
      { title: "heap for each", of: "heapKb", unit: "KB", each: true, goal: FLAT },
      {
        title: "bytes of a public change for each",
        of: "bytesOfPublicChange",
        unit: "bytes",
        each: true,
        goal: FLAT,
      },
      {
        title: "frames of a private change",
        of: "framesOfPrivateChange",
        unit: "frames",
        goal: { atMost: 1 },
      },
    ],
  },
  "big-sender": {
    subject: "entries in the sender of 200 messages",
    lines: [
      { title: "CPU", of: "cpuMs", unit: "ms", goal: FLAT },
      { title: "bytes from the store", of: "bytesRead", unit: "bytes" },
    ],
  },
  overdue: {
    subject: "overdue reminders",
    lines: [
      { title: "CPU for each", of: "cpuMs", unit: "ms", each: true, goal: FLAT },
      { title: "time for each", of: "backlogMs", unit: "ms", each: true, goal: FLAT },
      { title: "delay of a turn clock", of: "lateMs", unit: "ms", goal: FLAT },
    ],
  },
  offline: {
    subject: "offline commands across entities",
    lines: [
      { title: "the client's handler runs for each", of: "clientRuns", unit: "runs", each: true, goal: FLAT },
      { title: "CPU of client and server for each", of: "cpuMs", unit: "ms", each: true, goal: FLAT },
    ],
  },
};

export const COST_ROWS = Object.keys(ROWS) as ScenarioName[];

export async function costs(run: Run): Promise<void> {
  const { dist, folder } = run.options;
  for (const row of COST_ROWS.filter((row) => run.wants(row))) {
    const many = run.plan.costs[row];
    const few = many / 10;
    run.say(`${row}: ${figure(few)} and ${figure(many)}`);
    const cwd = mkdtempSync(join(folder, "costs-"));
    const child = new Child<Probe & Costs>({ file: join(dist, "loadtest/bench/costs/main.js"), cwd });
    run.own({ stop: () => child.kill() });
    await child.ready;
    // A warm-up, or the small size would pay for compiling the code.
    await child.call("run", row, few + 1);
    const [small, large] = [await child.call("run", row, few), await child.call("run", row, many)];
    for (const { title, of, unit, each, goal } of ROWS[row].lines) {
      run.addMeasure({
        title: `${figure(many)} ${ROWS[row].subject} against ${figure(few)}: ${title}`,
        ...costRatio(large[of]! / (each ? many : 1), small[of]! / (each ? few : 1), unit),
        ...(goal && { goal, isMinor: true }),
      });
    }
    await child.kill();
  }
}
