/** `npm run simulate`: the real runtime and SDK on a simulated clock, network and store. See docs/contributing/simulation.md. */
import { createHash } from "node:crypto";
import { parseArgs } from "node:util";
import { figure, numberFlag, runTool, table, UsageError } from "../text.ts";
import { replacePlatform } from "./core/platform.ts";
import type { Trace } from "./core/trace.ts";

const USAGE = "Usage: npm run simulate -- [--seed N] [--commands N | --seconds N | --episode N] [--trace]";
const SHOWN = { problems: 8, lines: 30, width: 400 };
const PROGRESS_SECONDS = 30;

interface Options {
  readonly seed: number;
  readonly firstEpisode: number;
  readonly showsTrace: boolean;
  /** Asked after each episode. */
  isEnough(commands: number, seconds: number): boolean;
}

function readOptions(): Options {
  const number = { type: "string" } as const;
  const { values } = parseArgs({
    options: { seed: number, commands: number, seconds: number, episode: number, trace: { type: "boolean" } },
  });
  const whole = { min: 1, max: 2 ** 32 - 1, whole: true };
  const commands = numberFlag("commands", values.commands, whole);
  const seconds = numberFlag("seconds", values.seconds, whole);
  const episode = numberFlag("episode", values.episode, whole);
  if ([commands, seconds, episode].filter(Boolean).length > 1)
    throw new UsageError("Give only one of --commands, --seconds and --episode.");
  return {
    seed: numberFlag("seed", values.seed, { ...whole, min: 0 }) ?? Date.now() % 1_000_000,
    firstEpisode: episode ?? 1,
    showsTrace: values.trace === true,
    isEnough: (made, spent) =>
      episode !== undefined || (seconds ? spent >= seconds : made >= (commands ?? 20_000)),
  };
}

function printFailure(seed: number, episode: number, trace: Trace): void {
  const { problems } = trace;
  console.log(
    `FAILED: seed ${seed}, episode ${episode}, digest ${trace.digest()}. Problems: ${problems.length}.`,
  );
  for (const { text } of problems.slice(0, SHOWN.problems)) console.log(`- ${text}`);
  const lines = trace.linesAbout(problems[0]!.about);
  if (lines.length > 0) console.log(`\nThe last lines about ${problems[0]!.about.join(" and ")}:`);
  for (const line of lines.slice(-SHOWN.lines)) console.log(`  ${line.slice(0, SHOWN.width)}`);
  console.log(`\nTo see all of it: npm run simulate -- --seed ${seed} --episode ${episode} --trace`);
}

async function simulate(): Promise<number> {
  const { seed, firstEpisode, showsTrace, isEnough } = readOptions();
  replacePlatform();
  const { runEpisode } = await import("./episode.ts");
  // The process's uptime is the one clock that is still real.
  const startedAt = process.uptime();
  const elapsed = (): number => process.uptime() - startedAt;
  const counts = new Map<string, number>();
  const digest = createHash("sha256");
  let [commands, shownAt] = [0, 0];
  console.log(`Seed ${seed}`);
  for (let episode = firstEpisode; ; episode++) {
    const { trace, calls } = await runEpisode(seed, episode);
    if (showsTrace) console.log(trace.lines.join("\n"));
    if (trace.problems.length > 0) return (printFailure(seed, episode, trace), 1);
    for (const [name, count] of trace.counts) counts.set(name, (counts.get(name) ?? 0) + count);
    const own = trace.digest();
    digest.update(own);
    commands += calls;
    const seconds = elapsed();
    const isLast = isEnough(commands, seconds);
    if (isLast || seconds - shownAt >= PROGRESS_SECONDS) {
      console.log(`Episode ${episode} has the digest ${own}. ${figure(commands)} commands so far.`);
      shownAt = seconds;
    }
    if (isLast) break;
  }
  const rows = [...counts].sort(([a], [b]) => (a < b ? -1 : 1)).map(([name, count]) => [name, figure(count)]);
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  console.log(`\n${table(["What", "Count"], rows)}\n`);
  console.log(
    `No problem in ${figure(commands)} commands. Digest of the run: ${digest.digest("hex").slice(0, 16)}`,
  );
  console.log(
    `It took ${figure(elapsed())} s, ${figure((userCPUTime + systemCPUTime) / 1e6)} s of CPU and ${figure(maxRSS / 1024)} MB.`,
  );
  return 0;
}

await runTool(USAGE, simulate);
