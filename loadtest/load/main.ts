/** `npm run loadtest`: bots on the real SDK, against a running server. */
import { join } from "node:path";
import { performance } from "node:perf_hooks";
import { parseArgs } from "node:util";
import { quote } from "../../shared/errors.ts";
import { numberFlag, pathFlag, runTool, UsageError } from "../text.ts";
import { loadBot } from "./bot.ts";
import { formatReport, progressOf, reportOf } from "./report.ts";
import { runSwarm } from "./swarm.ts";
import { Tally } from "./tally.ts";

const USAGE = `Usage: npm run loadtest -- --url URL [OPTIONS]
  --url URL    A server of your own, such as http://localhost:2567
  --bots N     Players (100)
  --ramp N     Seconds over which they arrive (10)
  --seconds N  Seconds that they play after that (30)
  --think N    Mean milliseconds between a bot's moves (500)
  --bot FILE   A game's own bot; without it, the bots play Connect Four
  --json       Print the report as JSON`;

const [TEXT, SWITCH] = [{ type: "string" }, { type: "boolean" }] as const;
const FLAGS = {
  url: TEXT,
  bots: TEXT,
  ramp: TEXT,
  seconds: TEXT,
  think: TEXT,
  bot: TEXT,
  json: SWITCH,
  help: SWITCH,
};
const DEFAULT_BOT = join(import.meta.dirname, "connect-four-bot.ts");
const PROGRESS_SECONDS = 1;

function serverUrl(text: string | undefined): string {
  if (text === undefined) throw new UsageError("Name the server with --url.");
  if (/^https?:\/\/[^/]/.test(text) && URL.canParse(text)) return text.replace(/\/+$/, "");
  throw new UsageError(`--url must start with http:// or https://, and is ${quote(text)}.`);
}

await runTool(USAGE, async () => {
  const { values: flags } = parseArgs({ options: FLAGS });
  if (flags.help) return (console.log(USAGE), 0);
  const url = serverUrl(flags.url);
  const bots = numberFlag("bots", flags.bots, { min: 1, max: 50_000, whole: true }) ?? 100;
  const rampSeconds = numberFlag("ramp", flags.ramp, { min: 0, max: 86_400 }) ?? 10;
  const seconds = numberFlag("seconds", flags.seconds, { min: 0.1, max: 86_400 }) ?? 30;
  const thinkMs = numberFlag("think", flags.think, { min: 0, max: 3_600_000 }) ?? 500;
  const bot = await loadBot(flags.bot === undefined ? DEFAULT_BOT : pathFlag(flags.bot));

  const tally = new Tally();
  const end = new AbortController();
  const [start, idleBefore] = [performance.now(), performance.eventLoopUtilization()];
  const elapsed = (): number => (performance.now() - start) / 1000;
  setTimeout(() => end.abort(), (rampSeconds + seconds) * 1000);
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => end.abort());
  let shownAt = 0;
  const progress = setInterval(() => {
    console.error(progressOf(tally, elapsed(), elapsed() - shownAt));
    shownAt = elapsed();
  }, PROGRESS_SECONDS * 1000);
  await runSwarm({ url, bot, bots, rampSeconds, thinkMs, signal: end.signal }, tally);
  clearInterval(progress);

  const report = reportOf(tally, elapsed(), performance.eventLoopUtilization(idleBefore).utilization);
  console.log(flags.json ? JSON.stringify(report, null, 2) : `\n${formatReport(report)}`);
  return tally.errorCount > 0 ? 1 : 0;
});
