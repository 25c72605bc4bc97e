import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { publish } from "../../loadtest/bench/report/publish.ts";
import { formatResults } from "../../loadtest/bench/report/tables.ts";
import { hasFailed } from "../../loadtest/bench/results.ts";
import { figure } from "../../loadtest/text.ts";
import { tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { ROOT } from "../support/process.ts";
import { runTool } from "./tool.ts";

const TINY = "--quick --rounds 1 --seconds 0.1 --json";

describe("npm run bench", function () {
  this.timeout(240_000);

  it("measures, profiles and checks its rows, says what it skipped, and publishes only a full run", async () => {
    const folder = tempDir();
    const args = `${TINY} --only steady-floor,steady-embedded,steady-mongo,size --profile ${folder} --chart ${folder}/chart.svg`;
    const run = await runTool("bench", args, { PATH: folder, MONGOD: "" });
    assert.equal(run.status, 0, run.output);
    const results = run.json();
    const [floor, embedded] = results.rows;
    assert.deepEqual([floor.name, embedded.name, embedded.rejected], ["steady-floor", "steady-embedded", 0]);
    const ratio = results.measures.at(-1);
    assert.equal(ratio.value, embedded.cpu.server.each / floor.cpu.server.each);
    assert.equal(ratio.met, ratio.value <= 2);
    assert.match(run.output, / s {2}server CPU for a command against the floor.*Target: 2× at most/);
    assert.match(results.measures[0].title, /browser SDK/);
    for (const [index, { confirmed }] of results.rows.entries())
      assert.ok(results.checks[index].commands > confirmed && confirmed > 0);
    assert.match(formatResults(results), /Skipped steady-mongo: it needs mongod/);
    assert.deepEqual(readdirSync(folder), [
      "chart.svg",
      "steady-embedded.1.cpuprofile",
      "steady-floor.1.cpuprofile",
    ]);
    assert.match(
      readFileSync(join(folder, "steady-embedded.1.cpuprofile"), "utf8"),
      /dist\/server\/runtime\/[\w/-]+\.js/,
    );

    const [file, page] = [join(folder, "results.json"), join(folder, "performance.md")];
    const publishWith = (changes) => (
      writeFileSync(file, JSON.stringify({ ...results, ...changes })),
      publish(file, folder)
    );
    const method = join(folder, "contributing/benchmarks.md");
    cpSync(`${ROOT}docs/performance.md`, page);
    cpSync(`${ROOT}docs/contributing/benchmarks.md`, method);
    const failed = { caveats: [], checks: [{ ...results.checks[0], problems: ["Lost."] }] };
    assert.ok(hasFailed({ ...results, ...failed }));
    assert.throws(() => publishWith({}), /A quick run/);
    assert.throws(() => publishWith(failed), /This run failed/);
    assert.throws(() => publishWith({ format: 0 }), /holds no results/);
    publishWith({ caveats: [], machine: "an old machine" });
    publishWith({ caveats: [] });
    const text = readFileSync(page, "utf8");
    assert.ok(
      text.includes(results.machine) && text.includes("## What limits") && !text.includes("an old machine"),
    );
    assert.deepEqual(
      [text, readFileSync(method, "utf8")].map((one) => one.includes("| steady-floor")),
      [false, true],
    );
    const chart = readFileSync(join(folder, "images/performance.svg"), "utf8");
    assert.equal(chart, readFileSync(join(folder, "chart.svg"), "utf8"));
    assert.ok(chart.includes(`>${figure(floor.cpu.server.each)}<`));
    assert.doesNotMatch(chart, /NaN|undefined|MongoDB/);
  });

  it("finds every command in the store after rejoins, gifts and a killed process", async () => {
    const run = await runTool("bench", `${TINY} --only rejoin,across,recovery`);
    assert.equal(run.status, 0, run.output);
    const { rows, checks } = run.json();
    assert.deepEqual(
      rows.map(({ name }) => name),
      ["rejoin-embedded", "rejoin-floor", "across-plain", "across-entities", "recovery"],
    );
    // In `across`, half of the eight players have a friend.
    assert.deepEqual(
      checks.map(({ players }) => players),
      [32, 32, 12, 50],
    );
    assert.equal(checks.at(-1).commands, 2 * 50);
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
