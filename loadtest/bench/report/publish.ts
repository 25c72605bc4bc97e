/** Puts a run's results into the manual. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../../shared/errors.ts";
import { UsageError } from "../../text.ts";
import { hasFailed, RESULTS_FORMAT, type Results } from "../results.ts";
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

/** Rewrites the figures of `performance.md` in `docs`, and its chart. Only a sound run, by default or with `--all`, will do. */
export function publish(file: string, docs: string): void {
  const results = readResults(file);
  if (hasFailed(results) || results.caveats.length > 0) {
    const reason = hasFailed(results) ? "This run failed." : results.caveats.join(" ");
    throw new UsageError(`The manual takes the figures of a full run whose checks passed. ${reason}`);
  }
  const page = join(docs, "performance.md");
  const text = readFileSync(page, "utf8");
  if (!FIGURES.test(text))
    throw new UsageError(`${page} lacks the lines <!-- figures --> and <!-- /figures -->.`);
  const chart = `![Metaroom beside the references, with figures from the second table](${IMAGE})`;
  mkdirSync(join(docs, "images"), { recursive: true });
  writeFileSync(join(docs, IMAGE), drawChart(results));
  writeFileSync(
    page,
    text.replace(FIGURES, () => `\n${chart}\n\n${formatResults(results)}\n\n`),
  );
}
