/** A rank in a large leaderboard and in a small one, and what an index adds to a write. */
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { startMongod } from "../../../test/support/mongod.ts";
import { figure } from "../../text.ts";
import { Child } from "../child.ts";
import type { Ladder, Work } from "../ladder.ts";
import { cpuOf } from "../cpu-time.ts";
import type { Probe } from "../probe.ts";
import type { Row, Sample } from "../results.ts";
import { lacksMongod, type Run } from "../run.ts";
import { costRatio } from "./compare.ts";

const RANKS_AT_ONCE = 8;

/** Of the server and mongod together. */
const cpuEach = ({ cpu }: Row): number => cpu.server!.each + (cpu.mongod?.each ?? 0);

export async function ranks(run: Run, row: "ranks" | "ranks-mongo"): Promise<void> {
  const isMongo = row === "ranks-mongo";
  if (!run.wants(row, isMongo && lacksMongod())) return;
  const { dist, folder } = run.options;
  const { ranks: sizes, players, roundSeconds, warmUpSeconds } = run.plan;
  const store = isMongo ? "MongoDB" : "embedded store";
  const mongod = isMongo ? run.own(await startMongod()) : undefined;

  async function open(size: number): Promise<{ child: Child<Probe & Ladder>; firstRank: number }> {
    run.say(`${row}: ${figure(size)} entries`);
    const cwd = mkdtempSync(join(folder, "ladder-"));
    const child = new Child<Probe & Ladder>({ file: join(dist, "loadtest/bench/ladder.js"), cwd });
    run.own({ stop: () => child.kill() });
    await child.ready;
    return {
      child,
      firstRank: await child.call("open", size, mongod?.uri.replace("/metaroom", `/n${size}`)),
    };
  }

  async function compare(
    cases: readonly (readonly [name: string, Child<Probe & Ladder>, Work])[],
  ): Promise<Row[]> {
    const contenders = cases.map(([name, child, work]) => ({
      name: `${row}-${name}`,
      async press(seconds: number): Promise<Sample> {
        const [server, database] = [await child.call("cpu"), cpuOf(mongod?.pid())];
        const counts = await child.call("press", work, work === "rank" ? RANKS_AT_ONCE : players, seconds);
        const used = database === undefined ? {} : { mongod: cpuOf(mongod!.pid())! - database };
        return { ...counts, cpu: { server: (await child.call("cpu")) - server, ...used } };
      },
    }));
    for (const { press } of contenders) await press(warmUpSeconds);
    return run.interleave(contenders, ({ press }) => press(roundSeconds));
  }

  const [large, small] = [await open(sizes.many), await open(sizes.few)];
  const writes = await compare(
    (["plain", "untouched", "indexed"] as const).map((work) => [work, large.child, work]),
  );
  const reads = await compare([
    [`${sizes.many}`, large.child, "rank"],
    [`${sizes.few}`, small.child, "rank"],
  ]);
  const wrong = await large.child.call("wrongRanks", [0, 1, 2, sizes.many - 1]);
  if (wrong.length > 0) run.results.failures.push(`${row}: the ranks of ${wrong.join(", ")} are wrong.`);

  const [plain, untouched, indexed] = writes.map(cpuEach) as [number, number, number];
  const subject = `a rank among ${figure(sizes.many)}`;
  run.addMeasure({
    title: `${subject} against ${figure(sizes.few)}, ${store}: CPU`,
    ...costRatio(cpuEach(reads[0]!), cpuEach(reads[1]!), "µs"),
    goal: { atMost: 3 },
  });
  run.addMeasure({ title: `${subject}, ${store}: a process's first`, value: large.firstRank, unit: " s" });
  for (const [what, cost] of [
    ["no indexed value", untouched],
    ["an indexed value", indexed],
  ] as const) {
    const title = `a command that changes ${what}, against a type with no index, ${store}: CPU`;
    run.addMeasure({ title, ...costRatio(cost, plain, "µs") });
  }
}
