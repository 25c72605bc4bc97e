/** The example games and the starter of a release, unchanged, in a project that has today's package installed. */
import assert from "node:assert/strict";
import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { writeFiles } from "../support/files.ts";
import { ROOT } from "../support/process.ts";
import { forEachRelease, outputOf } from "./support/project.ts";

const TSC = join(ROOT, "node_modules/typescript/bin/tsc");
const MOCHA = join(ROOT, "node_modules/mocha/bin/mocha.js");
const CLEANUP = "test/support/cleanup.ts";

forEachRelease("its example games, on today's package,", (projects) => {
  let games;

  before(() => {
    const { release, today } = projects;
    for (const path of ["games", "templates/starter", CLEANUP])
      cpSync(join(release.checkout, path), join(today.folder, path), { recursive: true });
    games = readdirSync(join(today.folder, "games"));
    assert.notEqual(games.length, 0);
    // The options are those that the release's "metaroom init" gave its users. The games' tests have no types.
    const tsconfig = {
      extends: "./templates/starter/_tsconfig.json",
      compilerOptions: { strict: true },
      include: ["games", "templates"],
      exclude: ["games/*/test"],
    };
    writeFiles(today.folder, { "tsconfig.json": JSON.stringify(tsconfig) });
  });

  it("compile in strict mode", async () => {
    const compiled = await outputOf(projects.today.node([TSC, "--listFiles"]));
    for (const file of [
      ...games.map((game) => `games/${game}/game.ts`),
      join(ROOT, projects.today.manifest.exports["."].types),
    ])
      assert.ok(compiled.includes(file), `${file} was not compiled.`);
  });

  it("pass their rules tests", async () => {
    const files = games.map((game) => `games/${game}/test/rules.test.ts`);
    const options = ["--require", CLEANUP, "--timeout", "90000", "--exit", "--fail-zero", "--forbid-pending"];
    const output = await outputOf(projects.today.node(["--import", "tsx", MOCHA, ...options, ...files]));
    assert.match(output, /\d+ passing/);
  });

  it("pass the starter's tests", async () => {
    const args = ["--import", "tsx", "--test-reporter", "tap", "templates/starter/test/game.test.ts"];
    assert.match(await outputOf(projects.today.node(args)), /^# pass [1-9]/m);
  });
});
