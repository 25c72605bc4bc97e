/** A check's verdict, as lines for a terminal or a CI log. */
import { LETTER_TYPE } from "../runtime/delivery/letter.ts";
import type { Verdict } from "./check.ts";
import { MAX_FINDINGS, type Totals } from "./dry-run.ts";
import { counted, isDanger, shortened, type Finding } from "./finding.ts";

/** How many dangers are printed, how many notes, and how many entity types. */
export const MAX_SHOWN = 50;

const COLUMNS: Record<keyof Totals, string> = {
  documents: "documents",
  migrate: "would migrate",
  fail: "would fail",
  lose: "would lose values",
  pending: "pending work",
  stuck: "would not run",
};

function* table(totals: ReadonlyMap<string, Totals>): Generator<string> {
  const columns = Object.keys(COLUMNS) as (keyof Totals)[];
  const rows = [...totals]
    .slice(0, MAX_SHOWN)
    .map(([type, row]) => [
      type === LETTER_TYPE ? "(dead letters, past ones too)" : shortened(type, 48),
      ...columns.map((column) => row[column].toLocaleString("en")),
    ]);
  rows.unshift(["entity", ...Object.values(COLUMNS)]);
  const width = (index: number): number => Math.max(...rows.map((row) => row[index]!.length));
  for (const row of rows)
    yield row.map((cell, index) => (index ? cell.padStart(width(index)) : cell.padEnd(width(0)))).join("  ");
  if (totals.size > MAX_SHOWN) yield `And ${counted(totals.size - MAX_SHOWN, "more type")}.`;
}

function* list(title: string, findings: readonly Finding[]): Generator<string> {
  for (const { problem, remedy, seen } of findings.slice(0, MAX_SHOWN)) {
    yield "";
    yield `${title}: ${problem}`;
    const examples = seen?.examples.map((id) => JSON.stringify(id)).join(", ");
    if (seen) yield `  Found in ${counted(seen.count, "document")}, such as ${examples}.`;
    yield `  What to do: ${remedy}`;
  }
  if (findings.length > MAX_SHOWN)
    yield* ["", `And ${findings.length - MAX_SHOWN} more, which are not shown.`];
}

export const dangersOf = ({ findings }: Verdict): Finding[] => findings.filter(isDanger);

/** What a store or an export told of its past. */
export function describeSource(name: string, { runs, dryRun }: Verdict): string {
  const [last] = runs;
  const past = last
    ? `It last ran build ${shortened(last.build, 40)}, started at ${new Date(last.at).toISOString()}`
    : "It has no record of the rules that it ran, so only its documents were checked";
  const earlier = runs.length > 1 ? `, and ${counted(runs.length - 1, "other declaration")} before` : "";
  return `Read ${counted(dryRun.documents, "document")} in ${name}. ${past}${earlier}.`;
}

export function* report(verdict: Verdict): Generator<string> {
  const { findings, dryRun, accepted } = verdict;
  if (dryRun.documents > 0) yield* ["", ...table(dryRun.totals)];
  yield* list("Danger", dangersOf(verdict));
  yield* list(
    "Note",
    findings.filter(({ level }) => level === "note"),
  );
  yield "";
  for (const level of ["danger", "note"] as const)
    if (dryRun.hasMore[level])
      yield `The documents gave over ${MAX_FINDINGS} different ${level}s. The rest were not kept.`;
  if (accepted > 0) yield `The snapshot accepts ${counted(accepted, "finding")} in the stored data.`;
}
