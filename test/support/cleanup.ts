import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const steps: (() => unknown)[] = [];

/** Runs when the current test has ended, the latest first. */
export function afterTest(step: () => unknown): void {
  steps.push(step);
}

async function cleanUp(): Promise<void> {
  const failures = [];
  for (const step of steps.splice(0).reverse()) {
    try {
      await step();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

/** A folder that lasts for the current test. */
export function tempDir(): string {
  const folder = mkdtempSync(join(tmpdir(), "metaroom-"));
  afterTest(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

function makeRunDir(): string {
  const folder = mkdtempSync(join(tmpdir(), "metaroom-run-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/**
 * A folder that lasts for the whole run. Mocha's main process makes and removes it, and the workers inherit
 * its name, because a worker is killed if it takes more than a moment to exit.
 */
export const RUN_DIR = (process.env.METAROOM_TEST_DIR ??= makeRunDir());

export const mochaHooks = { afterEach: cleanUp };
