/** The results as Markdown, for the terminal and the manual alike. */
import type { Spread } from "../../stats.ts";
import { figure, table } from "../../text.ts";
import { PROCESSES, type Goal, type Results, type Row } from "../results.ts";

const CPU_TITLES = { server: "server CPU", load: "load CPU", mongod: "mongod CPU", redis: "Redis CPU" };

function range(spread: Spread | undefined): string {
  return spread && spread.min < spread.max ? `${figure(spread.min)}–${figure(spread.max)}` : "";
}

function describeGoal(goal: Goal | undefined, unit: string): string {
  if (!goal) return "";
  if ("atLeast" in goal) return `${goal.atLeast}${unit} or more`;
  return "atMost" in goal ? `${goal.atMost}${unit} at most` : `under ${goal.under}${unit}`;
}

function measuresTable({ measures }: Results): string {
  const rows = measures.map(({ title, value, unit, spread, detail = "", goal, met }) => [
    title,
    figure(value) + unit,
    range(spread),
    detail,
    describeGoal(goal, unit),
    met === undefined ? "" : met ? "met" : "**missed**",
  ]);
  return table(["measure", "result", "spread", "figures", "target", ""], rows);
}

/** A measure in one line, for the moment when it is known. */
export function measureLine({ title, value, unit, detail, goal, met }: Results["measures"][number]): string {
  const verdict = goal ? `. Target: ${describeGoal(goal, unit)}, ${met ? "met" : "MISSED"}` : "";
  return `${title}: ${figure(value)}${unit}${detail ? ` (${detail})` : ""}${verdict}`;
}

export function rowLine({ name, perSecond, cpu, p50, p99 }: Row): string {
  const costs = PROCESSES.flatMap((process) =>
    cpu[process] ? `${CPU_TITLES[process]} ${figure(cpu[process].each)} µs` : [],
  );
  const times = `p50 ${figure(p50)} ms, p99 ${figure(p99)} ms`;
  return `${name}: ${[`${figure(perSecond.median)} a second`, ...costs, times].join(", ")}`;
}

function rowsTable(rows: readonly Row[]): string {
  const processes = PROCESSES.filter((process) => rows.some(({ cpu }) => cpu[process]));
  const cells = rows.map(({ name, perSecond, cpu, p50, p99, confirmed, rejected }) => [
    name,
    figure(perSecond.median),
    range(perSecond),
    ...processes.map((process) =>
      cpu[process] ? `${figure(cpu[process].each)} µs, ${Math.round(cpu[process].busy * 100)}%` : "",
    ),
    ...[p50, p99, confirmed, rejected].map(figure),
  ]);
  const cpuTitles = processes.map((process) => CPU_TITLES[process]);
  return table(
    ["row", "per second", "spread", ...cpuTitles, "p50 ms", "p99 ms", "confirmed", "rejected"],
    cells,
  );
}

function checksTable({ checks }: Results): string {
  const rows = checks.map(({ server, players, commands, problems }) => [
    server,
    figure(players),
    figure(commands),
    problems.length === 0 ? "passed" : `**FAILED** ${problems.join(" ")}`,
  ]);
  return table(["store of", "players", "commands", "checks after SIGKILL"], rows);
}

function describeRun({ date, command = "npm run bench", machine, seconds }: Results): string {
  return `Measured on ${date} by \`${command}\`, in ${Math.round(seconds)} s, on ${machine}. Server, load and databases share these cores.`;
}

export function formatResults(results: Results): string {
  const { caveats, measures, rows, checks, skipped, failures } = results;
  return [
    describeRun(results),
    ...caveats,
    measures.length > 0 && measuresTable(results),
    rows.length > 0 && "CPU is given for each confirmed command, then as a share of one core.",
    rows.length > 0 && rowsTable(rows),
    checks.length > 0 && checksTable(results),
    skipped.map(({ row, reason }) => `- Skipped ${row}: it ${reason}.`).join("\n"),
    ...failures.map((failure) => `FAILED: ${failure}`),
  ]
    .filter(Boolean)
    .join("\n\n");
}
