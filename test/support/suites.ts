/**
 * Divides the tests between `npm test` (Mocha's `--ui quick`) and `npm run test:slow` (`--ui slow`).
 * A test is slow if its file is named `*.slow.ts`, or if its title or the title of a suite around it
 * contains `@slow`. Every other test is quick. Without `--ui`, Mocha runs all the tests of a file.
 */
import Mocha from "mocha";

const isSlow = (test: Mocha.Test) => test.file.endsWith(".slow.ts") || test.fullTitle().includes("@slow");

/** Removes the unwanted tests. Mocha then runs no hooks for a suite that has become empty. */
function keepOnly(suite: Mocha.Suite, isWanted: (test: Mocha.Test) => boolean): void {
  suite.tests = suite.tests.filter(isWanted);
  for (const inner of suite.suites) keepOnly(inner, isWanted);
}

let chosen: "quick" | "slow" | undefined;

// Each is Mocha's usual `describe` and `it`, with the tests filtered after a file has loaded.
for (const name of ["quick", "slow"] as const) {
  Mocha.interfaces[name] = (root: Mocha.Suite) => {
    chosen = name;
    Mocha.interfaces.bdd(root);
    root.on("post-require", () => keepOnly(root, (test) => isSlow(test) === (name === "slow")));
  };
}

export function mochaGlobalTeardown(): void {
  if (chosen === "quick") console.error('  These were the quick tests. "npm run test:slow" runs the rest.\n');
}
