/** `npm run bench`. `docs/contributing/benchmarks.md` gives the method. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { packageRoot } from "../../server/cli/package-root.ts";
import { messageOf, quote } from "../../shared/errors.ts";
import { numberFlag, pathFlag, runTool, UsageError } from "../text.ts";
import { compile } from "./compile.ts";
import { DEFAULT, FULL, GROUPS, HEADLINE_ROWS, QUICK, type Plan } from "./plan.ts";
import { drawChart } from "./report/chart.ts";
import { publish } from "./report/publish.ts";
import { formatResults } from "./report/tables.ts";
import { hasFailed, type Results } from "./results.ts";
import { across } from "./rows/across.ts";
import { COST_ROWS, costs } from "./rows/costs.ts";
import { crowd, CROWD_ROWS, crowdWithRedis } from "./rows/crowd.ts";
import { forwarding, FORWARDING_ROW } from "./rows/forwarding.ts";
import { items } from "./rows/items.ts";
import { churn } from "./rows/memory.ts";
import { ranks } from "./rows/ranks.ts";
import { recovery } from "./rows/recovery.ts";
import { rejoin } from "./rows/rejoin.ts";
import { size } from "./rows/size.ts";
import { throughput, throughputRows } from "./rows/throughput.ts";
import { Run, type RunOptions } from "./run.ts";

/** Each has the machine to itself. */
const EXPERIMENTS: readonly (readonly [rows: readonly string[], perform: (run: Run) => Promise<void>])[] = [
  [["size"], size],
  [throughputRows(), (run) => throughput(run)],
  [throughputRows("standalone"), (run) => throughput(run, "standalone")],
  [throughputRows("replicaSet"), (run) => throughput(run, "replicaSet")],
  [["rejoin"], rejoin],
  [["across"], (run) => across(run, "across")],
  [["across-redis"], (run) => across(run, "across-redis")],
  [["recovery"], (run) => recovery(run, "recovery")],
  [["recovery-redis"], (run) => recovery(run, "recovery-redis")],
  [["items"], (run) => items(run, "items")],
  [["items-mongo"], (run) => items(run, "items-mongo")],
  [["ranks"], (run) => ranks(run, "ranks")],
  [["ranks-mongo"], (run) => ranks(run, "ranks-mongo")],
  [CROWD_ROWS, crowd],
  [["login-redis"], crowdWithRedis],
  [[FORWARDING_ROW], forwarding],
  [["churn"], churn],
  [COST_ROWS, costs],
];
const ROWS = EXPERIMENTS.flatMap(([rows]) => rows);

const USAGE = `Usage: npm run bench -- [OPTIONS]
Runs the headline rows, in under five minutes on two cores.
  --all            Every row, with more rounds
  --only NAME,...  Only these rows, or groups of rows
  --quick          Small sizes, to see that all works
  --rounds N       Rounds of each row (${DEFAULT.rounds}; ${FULL.rounds} with --all or --only)
  --seconds N      Length of a timed round (${DEFAULT.roundSeconds}; ${FULL.roundSeconds} with --all or --only)
  --profile DIR    Write the server's CPU profile of each measured round
  --json           Print the results as JSON; start npm with -s to keep its own lines out
  --chart FILE     Draw the headline rows as an SVG image
  --publish FILE   Measure nothing: put the results in FILE into the manual

Groups: ${[...GROUPS.keys()].join(", ")}
Rows: ${ROWS.join(", ")}`;

const [TEXT, SWITCH] = [{ type: "string" }, { type: "boolean" }] as const;
const FLAGS = {
  all: SWITCH,
  quick: SWITCH,
  only: TEXT,
  rounds: TEXT,
  seconds: TEXT,
  profile: TEXT,
  json: SWITCH,
  chart: TEXT,
  publish: TEXT,
  help: SWITCH,
};

function rowsNamed(list: string): string[] {
  const names = list.split(",").flatMap((name) => GROUPS.get(name.trim()) ?? name.trim());
  const unknown = names.find((name) => !ROWS.includes(name));
  if (unknown !== undefined) throw new UsageError(`There is no row ${quote(unknown)}.`);
  return [...new Set(names)];
}

function describeQuick({ rounds, roundSeconds, players, sessions, logins, crowd }: Plan): string {
  return (
    `A quick run, too short and too small to judge a target: rounds of ${rounds} × ${roundSeconds} s, ` +
    `${players} players in steady and burst, ${sessions.workers * sessions.playersEach} in sessions, ` +
    `${logins.many} online for ${crowd.idleSeconds} s.`
  );
}

async function measure(options: Omit<RunOptions, "folder" | "dist">): Promise<Results> {
  const folder = mkdtempSync(join(tmpdir(), "metaroom-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  const run = new Run({ ...options, folder, dist: await compile(folder) });
  for (const signal of ["SIGINT", "SIGTERM"])
    process.on(signal, () => void run.stopAll().finally(() => process.exit(1)));
  for (const [rows, perform] of EXPERIMENTS) {
    try {
      await perform(run);
    } catch (error) {
      const names = rows.filter((row) => options.rows.includes(row)).join(", ");
      run.results.failures.push(`${names}: ${messageOf(error)}`);
      run.say(`${names}: FAILED: ${messageOf(error)}`);
    }
    await run.stopAll();
  }
  run.results.seconds = process.uptime();
  return run.results;
}

await runTool(USAGE, async () => {
  const { values: flags } = parseArgs({ options: FLAGS });
  if (flags.help) return (console.log(USAGE), 0);
  if (flags.publish !== undefined) return (publish(pathFlag(flags.publish), join(packageRoot, "docs")), 0);
  if (flags.all && flags.only !== undefined) throw new UsageError("Give --all or --only, and not both.");
  const isHeadline = !flags.all && flags.only === undefined;
  const base = flags.quick ? QUICK : isHeadline ? DEFAULT : FULL;
  const plan = {
    ...base,
    rounds: numberFlag("rounds", flags.rounds, { min: 1, max: 100, whole: true }) ?? base.rounds,
    roundSeconds: numberFlag("seconds", flags.seconds, { min: 0.1, max: 600 }) ?? base.roundSeconds,
  };
  const rows = flags.only !== undefined ? rowsNamed(flags.only) : flags.all ? ROWS : HEADLINE_ROWS;
  const given = (["all", "only", "quick", "rounds", "seconds"] as const).flatMap((name) =>
    flags[name] === undefined ? [] : flags[name] === true ? [`--${name}`] : [`--${name}`, flags[name]],
  );
  const command = ["npm run bench", ...(given.length > 0 ? ["--", ...given] : [])].join(" ");
  const profileDir = flags.profile && pathFlag(flags.profile);
  if (profileDir) mkdirSync(profileDir, { recursive: true });
  const caveats = [
    ...(flags.quick ? [describeQuick(plan)] : []),
    ...(flags.only !== undefined ? [`Only ${rows.join(", ")}.`] : []),
    ...(profileDir ? ["The profiler was on, which costs CPU."] : []),
  ];
  const results = await measure({ plan, rows, command, caveats, profileDir });
  console.log(flags.json ? JSON.stringify(results, null, 2) : `\n${formatResults(results)}`);
  if (flags.chart) writeFileSync(pathFlag(flags.chart), drawChart(results));
  return hasFailed(results) ? 1 : 0;
});
