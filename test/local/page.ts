import { fileURLToPath } from "node:url";
import { serve } from "../support/server.ts";
import game from "./fixture.ts";

/** A server with the page that puts the package on `window`. */
export const servePage = (options = {}) =>
  serve(game, { web: fileURLToPath(new URL("web", import.meta.url)), ...options });

export async function load(page, url: string) {
  // tsx names the functions that tests send to the page.
  await page.addInitScript("globalThis.__name = (value) => value");
  await page.goto(url);
  await page.waitForFunction("window.game");
  return page;
}
