/** Puts a run's results into the manual. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../../shared/errors.ts";
import { UsageError } from "../../text.ts";
import { hasFailed, RESULTS_FORMAT, type Measure, type Results } from "../results.ts";
import { drawChart } from "./chart.ts";
import { formatResults } from "./tables.ts";

const FIGURES = /(?<=<!-- figures -->\n)[^]*(?=<!-- \/figures -->)/;
const IMAGE = "images/performance.svg";

function readResults(file: string): Results {
  try {
    const results = JSON.parse(readFileSync(file, "utf8")) as Results;
    if (results.format === RESULTS_FORMAT) return results;
    throw new Error(`its format is not ${RESULTS_FORMAT}`);
  } catch (error) {
    throw new UsageError(
      `${file} holds no results (${messageOf(error)}). Make them with: npm run -s bench -- --json > FILE`,
    );
  }
}

function withFigures(page: string, figures: string): [page: string, text: string] {
  const text = readFileSync(page, "utf8");
  if (!FIGURES.test(text))
    throw new UsageError(`${page} lacks the lines <!-- figures --> and <!-- /figures -->.`);
  return [page, text.replace(FIGURES, () => `\n${figures}\n\n`)];
}

/**
 * Puts the chart and the headline figures into `performance.md` in `docs`, and the others into the page on benchmarks.
 * Only a sound run, by default or with `--all`, will do.
 */
export function publish(file: string, docs: string): void {
  const results = readResults(file);
  if (hasFailed(results) || results.caveats.length > 0) {
    const reason = hasFailed(results) ? "This run failed." : results.caveats.join(" ");
    throw new UsageError(`The manual takes the figures of a full run whose checks passed. ${reason}`);
  }
  const isHeadline = ({ goal, isMinor }: Measure): boolean => goal !== undefined && !isMinor;
  const { measures } = results;
  const headlines = { ...results, measures: measures.filter(isHeadline), rows: [], checks: [] };
  const rest = { ...results, measures: measures.filter((measure) => !isHeadline(measure)) };
  const chart = `![Metaroom's commands a second and CPU for a command, beside the references](${IMAGE})`;
  const pages = [
    withFigures(join(docs, "performance.md"), `${chart}\n\n${formatResults(headlines)}`),
    withFigures(join(docs, "contributing/benchmarks.md"), formatResults(rest)),
  ];
  mkdirSync(join(docs, "images"), { recursive: true });
  writeFileSync(join(docs, IMAGE), drawChart(results));
  for (const [page, text] of pages) writeFileSync(page, text);
}
