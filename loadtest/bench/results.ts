/** What a run found: the value that `--json` prints. */
import { spreadOf, sum, type Spread } from "../stats.ts";
import type { Audit } from "./generator/audit.ts";
import type { Counts } from "./generator/workloads.ts";
import type { Plan } from "./plan.ts";

export const RESULTS_FORMAT = 1;

export const PROCESSES = ["server", "load", "mongod", "redis"] as const;
export type ProcessName = (typeof PROCESSES)[number];
export type Cpu<T = number> = Partial<Record<ProcessName, T>>;

/** One round of one row. `cpu` is in microseconds. */
export interface Sample extends Counts {
  readonly cpu: Cpu;
}

export interface Row {
  readonly name: string;
  readonly perSecond: Spread;
  readonly p50: number;
  readonly p99: number;
  /** Over all rounds: microseconds for each confirmed command, and the share of one core. */
  readonly cpu: Cpu<{ readonly each: number; readonly busy: number }>;
  readonly confirmed: number;
  readonly rejected: number;
  readonly rounds: readonly Sample[];
}

export type Goal = { readonly atLeast: number } | { readonly atMost: number } | { readonly under: number };

export interface Measure {
  readonly title: string;
  readonly value: number;
  readonly spread?: Spread;
  /** Follows the number as it is, so it brings its own space. */
  readonly unit: string;
  /** The figures behind the value. */
  readonly detail?: string;
  readonly goal?: Goal;
  /** It has a goal, but is not among the figures that the manual leads with. */
  readonly isMinor?: true;
}

export interface Results {
  readonly format: number;
  readonly date: string;
  readonly machine: string;
  /** What to type to get these rows at these sizes. */
  readonly command: string;
  /** Why these figures are not fit for the manual, if they are not. */
  readonly caveats: string[];
  readonly plan: Plan;
  seconds: number;
  readonly rows: Row[];
  readonly measures: (Measure & { readonly met?: boolean })[];
  readonly checks: (Audit & { readonly server: string })[];
  readonly skipped: { readonly row: string; readonly reason: string }[];
  readonly failures: string[];
}

export const rateOf = ({ confirmed, seconds }: Counts): number => confirmed / seconds;

export function summarize(name: string, rounds: readonly Sample[]): Row {
  const total = (pick: (sample: Sample) => number): number => sum(rounds.map(pick));
  const confirmed = total((sample) => sample.confirmed);
  const cpu = PROCESSES.filter((process) => rounds[0]!.cpu[process] !== undefined).map((process) => {
    const used = total((sample) => sample.cpu[process]!);
    return [process, { each: used / confirmed, busy: used / total((sample) => sample.seconds * 1e6) }];
  });
  return {
    name,
    perSecond: spreadOf(rounds.map(rateOf)),
    p50: spreadOf(rounds.map(({ p50 }) => p50)).median,
    p99: spreadOf(rounds.map(({ p99 }) => p99)).median,
    cpu: Object.fromEntries(cpu),
    confirmed,
    rejected: total((sample) => sample.rejected),
    rounds,
  };
}

export function meets(value: number, goal: Goal): boolean {
  if ("atLeast" in goal) return value >= goal.atLeast;
  return "atMost" in goal ? value <= goal.atMost : value < goal.under;
}

export function hasFailed({ failures, checks }: Results): boolean {
  return failures.length > 0 || checks.some(({ problems }) => problems.length > 0);
}
