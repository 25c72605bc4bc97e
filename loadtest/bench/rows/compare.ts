import { ratioOf } from "../../stats.ts";
import { figure } from "../../text.ts";
import { rateOf, type Measure, type ProcessName, type Row } from "../results.ts";

/** A large case's cost as a multiple of a small one's. */
export function costRatio(large: number, small: number, unit: string): Omit<Measure, "title"> {
  return { value: large / small, unit: "×", detail: `${figure(large)} against ${figure(small)} ${unit}` };
}

/** The median of the rounds' ratios of commands a second. */
export function rateRatio(row: Row, reference: Row): Omit<Measure, "title"> {
  const spread = ratioOf(row.rounds.map(rateOf), reference.rounds.map(rateOf));
  const detail = `${figure(row.perSecond.median)} against ${figure(reference.perSecond.median)} a second`;
  return { value: spread.median, spread, unit: "×", detail };
}

/**
 * By the CPU time of all rounds together. A median would drop the rare, long pauses for garbage and
 * checkpoints, which are just what a large case adds.
 */
export function cpuRatio(large: Row, small: Row, process: ProcessName): Omit<Measure, "title"> {
  const costs = ({ rounds }: Row): number[] => rounds.map(({ cpu, confirmed }) => cpu[process]! / confirmed);
  const ratio = costRatio(large.cpu[process]!.each, small.cpu[process]!.each, "µs");
  return { ...ratio, spread: ratioOf(costs(large), costs(small)) };
}
