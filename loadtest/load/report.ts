import type { Latencies } from "../stats.ts";
import { figure, table } from "../text.ts";
import type { Tally } from "./tally.ts";

/** Times are in milliseconds. */
interface Timing {
  readonly count: number;
  readonly p50: number;
  readonly p99: number;
  readonly max: number;
}

/** What `--json` prints. */
export interface Report {
  readonly seconds: number;
  readonly logins: Timing;
  readonly confirmed: Timing;
  readonly rejected: number;
  /** This tool's own share of a core. Near 1, it was the limit and not the server. */
  readonly busy: number;
  readonly counts: Readonly<Record<string, number>>;
  readonly errors: Readonly<Record<string, number>>;
}

const BUSY = 0.8;

function timingOf(latencies: Latencies): Timing {
  const [p50, p99, max] = [latencies.percentile(50), latencies.percentile(99), latencies.percentile(100)];
  return { count: latencies.count, p50, p99, max };
}

export function reportOf(tally: Tally, seconds: number, busy: number): Report {
  return {
    seconds,
    logins: timingOf(tally.logins),
    confirmed: timingOf(tally.commands),
    rejected: tally.rejected,
    busy,
    counts: Object.fromEntries(tally.counts),
    errors: Object.fromEntries(tally.errors),
  };
}

/** One line on the `seconds` since the last one. */
export function progressOf(tally: Tally, elapsed: number, seconds: number): string {
  const { count, p50, p99 } = timingOf(tally.takeRecent());
  return [
    `${elapsed.toFixed(0).padStart(4)} s`,
    `${tally.online} online`,
    `${figure(count / seconds)} commands/s`,
    `p50 ${figure(p50)} ms`,
    `p99 ${figure(p99)} ms`,
    `${tally.errorCount} errors`,
  ].join("  ");
}

export function formatReport({ seconds, logins, confirmed, rejected, busy, counts, errors }: Report): string {
  const timed = (title: string, { count, p50, p99, max }: Timing): string[] => [
    title,
    ...[count, count / seconds, p50, p99, max].map(figure),
  ];
  const plain = ([title, count]: [string, number]): string[] => [
    title,
    figure(count),
    figure(count / seconds),
    "",
    "",
    "",
  ];
  const rows = [
    timed("logins", logins),
    timed("commands confirmed", confirmed),
    ...Object.entries({ "commands rejected": rejected, ...counts }).map(plain),
  ];
  // A server's text must not steer the terminal.
  const failures = Object.entries(errors).map(
    ([text, count]) => `${count} × ${text.replace(/\p{Cc}/gu, " ")}`,
  );
  return [
    table([`in ${figure(seconds)} s`, "count", "per second", "p50 ms", "p99 ms", "max ms"], rows),
    ...(busy > BUSY && confirmed.count > 0
      ? ["This tool was busy nearly all the time, so the times include its own. Run several."]
      : []),
    failures.length > 0 ? ["Errors:", ...failures].join("\n") : "No errors.",
  ].join("\n\n");
}
