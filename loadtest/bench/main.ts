/** `npm run bench`. `docs/performance.md` gives the method. */
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { packageRoot } from "../../server/cli/package-root.ts";
import { messageOf, quote } from "../../shared/errors.ts";
import { numberFlag, pathFlag, runTool, UsageError } from "../text.ts";
import { compile } from "./compile.ts";
import { FULL, NOT_QUICK, QUICK, type Plan } from "./plan.ts";
import { publish } from "./report/publish.ts";
import { formatResults } from "./report/tables.ts";
import { hasFailed, type Results } from "./results.ts";
import { crowd, crowdWithRedis } from "./rows/crowd.ts";
import { forwarding, FORWARDING_ROW } from "./rows/forwarding.ts";
import { items } from "./rows/items.ts";
import { churn } from "./rows/memory.ts";
import { ranks } from "./rows/ranks.ts";
import { size } from "./rows/size.ts";
import { throughput, THROUGHPUT_ROWS } from "./rows/throughput.ts";
import { Run, type RunOptions } from "./run.ts";

/** Each has the machine to itself. */
const EXPERIMENTS: readonly (readonly [rows: readonly string[], perform: (run: Run) => Promise<void>])[] = [
  [THROUGHPUT_ROWS, throughput],
  [["items"], (run) => items(run, "items")],
  [["items-mongo"], (run) => items(run, "items-mongo")],
  [["ranks"], (run) => ranks(run, "ranks")],
  [["ranks-mongo"], (run) => ranks(run, "ranks-mongo")],
  [["idle", "trickle", "login"], crowd],
  [["login-redis"], crowdWithRedis],
  [[FORWARDING_ROW], forwarding],
  [["churn"], churn],
  [["size"], size],
];
const ROWS = EXPERIMENTS.flatMap(([rows]) => rows);

const USAGE = `Usage: npm run bench -- [OPTIONS]
  --quick          Small sizes and fewer rows, in under a minute
  --only NAME,...  Only these rows. "floor" names the four that compare Metaroom with the floor
  --rounds N       Rounds of each row (${FULL.rounds})
  --seconds N      Length of a steady, burst or items round (${FULL.roundSeconds})
  --profile DIR    Write the server's CPU profile of each measured round
  --json           Print the results as JSON; start npm with -s to keep its own lines out
  --publish FILE   Measure nothing: put the results in FILE into docs/performance.md

Rows: ${ROWS.join(", ")}`;

const [TEXT, SWITCH] = [{ type: "string" }, { type: "boolean" }] as const;
const FLAGS = {
  quick: SWITCH,
  only: TEXT,
  rounds: TEXT,
  seconds: TEXT,
  profile: TEXT,
  json: SWITCH,
  publish: TEXT,
  help: SWITCH,
};

function rowsNamed(list: string): string[] {
  const names = list
    .split(",")
    .flatMap((name) =>
      name.trim() === "floor"
        ? ["steady-floor", "steady-embedded", "burst-floor", "burst-embedded"]
        : name.trim(),
    );
  const unknown = names.find((name) => !ROWS.includes(name));
  if (unknown !== undefined) throw new UsageError(`There is no row ${quote(unknown)}.`);
  return names;
}

function describeQuick({ rounds, roundSeconds, players, sessions, logins, crowd, churn }: Plan): string {
  return (
    `A quick run, too short and too small to judge a target: rounds of ${rounds} × ${roundSeconds} s, ` +
    `${players} players in steady and burst, ${sessions.workers * sessions.playersEach} in sessions, ` +
    `${logins.many} online for ${crowd.idleSeconds} s, ${churn.players} who come and go.`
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
  const base = flags.quick ? QUICK : FULL;
  const plan = {
    ...base,
    rounds: numberFlag("rounds", flags.rounds, { min: 1, max: 100, whole: true }) ?? base.rounds,
    roundSeconds: numberFlag("seconds", flags.seconds, { min: 0.1, max: 600 }) ?? base.roundSeconds,
  };
  const rows =
    flags.only !== undefined
      ? rowsNamed(flags.only)
      : ROWS.filter((row) => !flags.quick || !NOT_QUICK.test(row));
  const leftOut = ROWS.filter((row) => !rows.includes(row));
  const profileDir = flags.profile && pathFlag(flags.profile);
  if (profileDir) mkdirSync(profileDir, { recursive: true });
  const caveats = [
    ...(flags.quick ? [describeQuick(plan)] : []),
    ...(leftOut.length > 0
      ? [flags.only ? `Only ${rows.join(", ")}.` : `Left out: ${leftOut.join(", ")}.`]
      : []),
    ...(profileDir ? ["The profiler was on, which costs CPU."] : []),
  ];
  const results = await measure({ plan, rows, caveats, profileDir });
  console.log(flags.json ? JSON.stringify(results, null, 2) : `\n${formatResults(results)}`);
  return hasFailed(results) ? 1 : 0;
});
