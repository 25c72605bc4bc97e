/** What the tests of the games' pages check on each of them. */
import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import { until } from "./until.ts";

export const PHONE = { upright: { width: 390, height: 844 }, sideways: { width: 844, height: 390 } };

/** Waits until the keyboard's focus is on the element that `selector` names, and that is visible. */
export function focusIsOn(page: Page, selector: string): Promise<void> {
  return page.locator(`${selector}:focus`).waitFor();
}

/** Fails unless all that the selectors name is wholly in view, and the page does not scroll sideways. */
export async function assertInView(page: Page, ...selectors: string[]): Promise<void> {
  const { width, height } = page.viewportSize()!;
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), width);
  for (const selector of selectors) {
    const box = await until(() => page.locator(selector).boundingBox());
    const fits = box.x >= 0 && box.y >= -1 && box.x + box.width <= width && box.y + box.height <= height + 1;
    assert.ok(fits, `${selector} is at ${JSON.stringify(box)} in a window of ${width}×${height}`);
  }
}

/** The same with the page at its top, on a phone that is held either way. */
export async function assertFitsPhone(page: Page, ...selectors: string[]): Promise<void> {
  const before = page.viewportSize()!;
  for (const size of Object.values(PHONE)) {
    await page.setViewportSize(size);
    await page.evaluate("scrollTo(0, 0)");
    await assertInView(page, ...selectors);
  }
  await page.setViewportSize(before);
}
