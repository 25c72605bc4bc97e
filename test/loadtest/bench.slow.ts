import assert from "node:assert/strict";
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { publish } from "../../loadtest/bench/report/publish.ts";
import { formatResults } from "../../loadtest/bench/report/tables.ts";
import { hasFailed } from "../../loadtest/bench/results.ts";
import { tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { ROOT } from "../support/process.ts";
import { runTool } from "./tool.ts";

const TINY = "--quick --rounds 1 --seconds 0.1 --json";

describe("npm run bench", function () {
  this.timeout(240_000);

  it("measures, profiles and checks its rows, says what it skipped, and publishes only a full run", async () => {
    const folder = tempDir();
    const args = `${TINY} --only steady-echo,steady-embedded,steady-mongo,size --profile ${folder}`;
    const run = await runTool("bench", args, { PATH: folder, MONGOD: "" });
    assert.equal(run.status, 0, run.output);
    const results = run.json();
    const [echo, embedded] = results.rows;
    assert.deepEqual([echo.name, embedded.name, embedded.rejected], ["steady-echo", "steady-embedded", 0]);
    assert.equal(results.measures[0].value, embedded.perSecond.median / echo.perSecond.median);
    assert.equal(results.measures[0].met, results.measures[0].value >= 0.6);
    assert.match(results.measures[1].title, /browser SDK/);
    assert.ok(results.checks[0].commands > embedded.confirmed && embedded.confirmed > 0);
    assert.match(formatResults(results), /Skipped steady-mongo: it needs mongod/);
    assert.deepEqual(readdirSync(folder), ["steady-echo.1.cpuprofile", "steady-embedded.1.cpuprofile"]);
    assert.match(
      readFileSync(join(folder, "steady-embedded.1.cpuprofile"), "utf8"),
      /dist\/server\/runtime\/[\w/-]+\.js/,
    );

    const [file, page] = [join(folder, "results.json"), join(folder, "performance.md")];
    const publishWith = (changes) => (
      writeFileSync(file, JSON.stringify({ ...results, ...changes })),
      publish(file, folder)
    );
    copyFileSync(`${ROOT}docs/performance.md`, page);
    const failed = { caveats: [], checks: [{ ...results.checks[0], problems: ["Lost."] }] };
    assert.ok(hasFailed({ ...results, ...failed }));
    assert.throws(() => publishWith({}), /A quick run/);
    assert.throws(() => publishWith(failed), /This run failed/);
    assert.throws(() => publishWith({ format: 0 }), /holds no results/);
    publishWith({ caveats: [], machine: "an old machine" });
    publishWith({ caveats: [] });
    const text = readFileSync(page, "utf8");
    assert.ok(
      text.includes(results.machine) && text.includes("## Method") && !text.includes("an old machine"),
    );
    const chart = readFileSync(join(folder, "images/performance.svg"), "utf8");
    assert.ok(chart.includes(`>${Math.round(echo.perSecond.median).toLocaleString("en-US")}<`));
    assert.doesNotMatch(chart, /NaN|undefined|MongoDB/);
  });

  it("names a row or a number that is wrong", async () => {
    const [row, rounds] = await Promise.all([
      runTool("bench", "--only steady"),
      runTool("bench", "--rounds 1.5"),
    ]);
    assert.deepEqual([row.status, rounds.status], [2, 2]);
    assert.match(row.output, /There is no row "steady"[^]*steady-echo/);
    assert.match(rounds.output, /--rounds must be a whole number from 1 to 100/);
  });

  describeWith(["mongod"], "on MongoDB", () => {
    it("holds Metaroom and the request-per-command reference to the same checks", async () => {
      const run = await runTool("bench", `${TINY} --only sessions-mongo,sessions-request-mongo`);
      assert.equal(run.status, 0, run.output);
      const { rows, checks } = run.json();
      assert.deepEqual(
        rows.map((row) => row.confirmed),
        [64 * 22, 64 * 22],
      );
      // The 32 players of the warm-up are checked too.
      assert.deepEqual(
        checks.map((check) => check.commands),
        [96 * 21, 96 * 21],
      );
    });
  });
});
