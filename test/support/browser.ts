import assert from "node:assert/strict";
import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { afterTest } from "./cleanup.ts";
import { findProgram } from "./needs.ts";

const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

async function launchChromium(): Promise<Browser> {
  // Playwright is slow to load, and the quick tests import this file without using it.
  const { chromium } = await import("playwright-core");
  return chromium.launch({ executablePath: findProgram("chromium"), args: QUIET });
}

/**
 * Within a suite that needs Chromium: starts it. Each call of the result opens a blank page with storage
 * of its own, for the current test. An uncaught error in a page fails the test.
 */
export function useBrowser(): (options?: BrowserContextOptions) => Promise<Page> {
  let browser: Browser;
  before(async () => (browser = await launchChromium()));
  after(() => browser?.close());
  return async (options) => {
    const context = await browser.newContext(options);
    context.setDefaultTimeout(45_000);
    const errors: string[] = [];
    context.on("weberror", (failure) => errors.push(String(failure.error().stack)));
    afterTest(async () => {
      await context.close();
      assert.deepEqual(errors, []);
    });
    return context.newPage();
  };
}
