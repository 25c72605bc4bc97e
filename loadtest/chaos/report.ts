/** The figures of a run, and whether it has passed. */
import type { Audit } from "./audit.ts";
import type { Deed } from "./bots.ts";
import { orderHistories } from "./check-orders.ts";
import type { DatabaseCounts } from "./database.ts";
import { findLine } from "./evidence.ts";
import { isClean } from "./findings.ts";
import { refundOf } from "./game.ts";

const SHOWN_CASES = 5;

export interface Run extends Audit, DatabaseCounts {
  readonly crashes: readonly string[];
}

export const inSeconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;

export function longestWait(deeds: readonly Deed[]): number {
  const now = performance.now();
  return deeds.reduce((most, { sentAt, answeredAt = now }) => Math.max(most, answeredAt - sentAt), 0);
}

/** What the run put to the test. A run in which one of these never happened has not shown what it claims. */
function coverageOf({ evidence, elections, undoneWrites }: Run): Record<string, number> {
  const { deeds } = evidence;
  const orders = orderHistories(evidence);
  const offers = deeds.filter(({ command }) => command === "offer");
  const onThird = (release: number): number =>
    deeds.filter((deed) => deed.published === 3 && deed.release === release && deed.amount !== undefined)
      .length;
  return {
    "commands confirmed": deeds.filter(({ amount }) => amount !== undefined).length,
    "rejected by rules": deeds.filter(({ error }) => error === "TOO_POOR").length,
    elections,
    "writes undone": undoneWrites,
    "offers refused": offers.filter(({ entity, id }) => findLine(evidence, entity, refundOf(id))).length,
    "orders retried": orders.filter(({ calls }) => calls.length > 1).length,
    "orders done": orders.filter(({ done }) => done).length,
    "orders failed": orders.filter(({ failed }) => failed).length,
    "dead letters": evidence.deadOrders.length,
    "states migrated": [...evidence.accounts.values()].filter(({ version }) => version === 2).length,
    "by old tabs": onThird(1) + onThird(2),
    "by new tabs": onThird(3),
  };
}

export function report(run: Run): { lines: string[]; passed: boolean } {
  const { evidence, findings, crashes } = run;
  const row = (label: string, value: number | string): string => `${label.padEnd(20)}${value}`;
  const coverage = Object.entries(coverageOf(run));
  const untested = coverage.filter(([, count]) => count === 0).map(([label]) => label);
  const problems = Object.entries<readonly string[]>({ ...findings, crashes, untested });
  const lines = [
    ...coverage.map(([label, count]) => row(label, count)),
    "",
    ...problems.flatMap(([label, cases]) => [
      row(label, cases.length),
      ...cases.slice(0, SHOWN_CASES).map((found) => `    ${found}`),
    ]),
    row("longest outage", inSeconds(longestWait(evidence.deeds))),
  ];
  return { lines, passed: isClean(findings) && crashes.length === 0 && untested.length === 0 };
}
