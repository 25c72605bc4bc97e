import assert from "node:assert/strict";
import { useBrowser } from "../../support/browser.ts";
import { afterTest } from "../../support/cleanup.ts";
import { PASSWORD } from "../admin/setup.ts";

export const MARKUP = '<img src=x onerror="alert(1)">';

/** Each call of the result opens a tab as an operator. It fails the test if the page breaks its policy or asks another host. */
export function useTabs() {
  const newPage = useBrowser();
  return async (url: string, { name = "admin", password = PASSWORD } = {}) => {
    const page = await newPage({ httpCredentials: { username: name, password }, locale: "en-GB" });
    const breaches: string[] = [];
    page.on("console", (line) => /Content Security|Trusted/.test(line.text()) && breaches.push(line.text()));
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== new URL(url).origin) breaches.push(request.url());
    });
    afterTest(() => assert.deepEqual(breaches, []));
    await page.goto(url);
    const dialog = page.getByRole("dialog");
    const button = (name: string, within = page) => within.getByRole("button", { name, exact: true });
    return {
      page,
      breaches,
      dialog,
      button,
      press: (name: string) => button(name).click(),
      confirm: (name: string) => button(name, dialog).click(),
      follow: (name: string) => page.getByRole("link", { name, exact: true }).first().click(),
      field: (name: string) => page.getByLabel(name, { exact: true }),
      card: (name: string) => page.getByRole("region", { name, exact: true }),
      row: (name: string | RegExp) => page.getByRole("row", { name }),
      told: (text: string) => page.getByRole("status").getByText(text).waitFor(),
      warned: (text: string) => page.getByRole("alert").getByText(text).waitFor(),
      /** Waits for the page with this heading, and for all that it loads. */
      async reached(name: string) {
        await page.getByRole("heading", { level: 1, name }).waitFor();
        await page.locator("[aria-busy]").first().waitFor({ state: "detached" });
      },
      async find(text: string) {
        await page.getByLabel("Find a player").fill(text);
        await page.keyboard.press("Enter");
      },
    };
  };
}
