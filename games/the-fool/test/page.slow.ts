import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { assertAccessible } from "../../../test/support/accessibility.ts";
import { useBrowser } from "../../../test/support/browser.ts";
import { describeWith } from "../../../test/support/needs.ts";
import { assertFitsPhone, focusIsOn } from "../../../test/support/pages.ts";
import { serve } from "../../../test/support/server.ts";
import game from "../game.ts";

const web = fileURLToPath(new URL("../web", import.meta.url));
const start = () => serve(game, { web, config: { turnMs: 3_600_000, botMs: 0, arrivalMs: 3_600_000 } });
const press = (page, name) => page.getByRole("button", { name }).click();
const handOf = (page) =>
  page.locator("#hand button").evaluateAll((cards) => cards.map((card) => card.ariaLabel));
const dealt = (page) => page.locator("#hand button").nth(5).waitFor();

/** By keyboard: plays the first card that fits, else takes or passes. Gives the closing words. */
async function playOut(page) {
  const next = page
    .locator('#hand [aria-disabled="false"], #act[aria-disabled="false"], .over #prompt')
    .first();
  for (;;) {
    // One step in the page, as the game may move on between two.
    const id = await next.evaluate((control) => (control.focus(), control.id));
    if (id === "prompt") return page.locator("#prompt").textContent();
    await page.keyboard.press("Enter");
  }
}

describeWith(["chromium"], "The Fool's page", function () {
  this.timeout(240_000);
  const newPage = useBrowser();

  it("lets two windows meet in the lobby, survive a reload and finish a game, with a spectator", async () => {
    const { url } = await start();
    const name = "<img src=x onerror=f()>";
    const ann = await newPage({ reducedMotion: "reduce" });
    await ann.goto(url);
    await ann.getByLabel("Your name").fill("Ann\u202e");
    await press(ann, "Open a table");
    await ann.getByText("That name has hidden characters").waitFor();
    await focusIsOn(ann, "#name");
    await assertAccessible(ann);
    await ann.getByLabel("Your name").fill(name);
    await press(ann, "Open a table");
    await ann.getByText("Open table: 1 of 2 seated").waitFor();
    await focusIsOn(ann, "#waiting-title");
    await assertAccessible(ann);
    const bob = await ann.context().newPage();
    await bob.goto(`${url}/?player=2`);
    await press(bob, `Join: ${name}`);
    await Promise.all([dealt(ann), dealt(bob)]);
    const hand = await handOf(ann);
    assert.equal(new Set([...hand, ...(await handOf(bob))]).size, 12);
    assert.equal(await bob.locator("#seats .name").textContent(), name);

    await ann.reload();
    await dealt(ann);
    assert.deepEqual(await handOf(ann), hand);
    const watcher = await newPage();
    await watcher.goto(url);
    await press(watcher, /^Watch/);
    await watcher.getByText("6 cards").nth(1).waitFor();
    assert.deepEqual(await handOf(watcher), []);
    for (const page of [ann, bob, watcher]) await assertAccessible(page);

    const endings = await Promise.all([playOut(ann), playOut(bob)]);
    assert.match(endings.sort().join("|"), /^A draw.*\|A draw|^[^|]+ is the Fool!\|You are the Fool!$/);
    await watcher.getByText(endings[0]).waitFor();
    await assertAccessible(ann);
    for (const page of [ann, bob]) {
      await press(page, "Back to the lobby");
      await focusIsOn(page, "#play-title");
      await page.getByText("1 game ·").waitFor();
      assert.equal(await page.locator("img").count(), 0);
    }
  });

  it("finds a game by quick match and by a private link, and lets a player cancel, leave, come back and be erased", async () => {
    const server = await start();
    const { url } = server;
    const pages = [await newPage(), await newPage()];
    for (const page of pages) await page.goto(url);
    await press(pages[0], "Quick match");
    await press(pages[0], "Cancel");
    await focusIsOn(pages[0], "#play-title");
    for (const page of pages) await press(page, "Quick match");
    await Promise.all(pages.map(dealt));
    await press(pages[0], "Leave to a bot");
    await pages[1].getByText("away").waitFor();
    await press(pages[1], "Leave to a bot");

    await press(pages[0], "Private table");
    await pages[0].getByText("Private table: 1 of 2 seated").waitFor();
    await pages[1].goto(await pages[0].getByLabel("Link for friends").inputValue());
    await Promise.all(pages.map((page) => page.waitForURL(/#table=/)));
    assert.equal(pages[0].url(), pages[1].url());

    await Promise.all(pages.map(dealt));
    const [page, friend] = pages;
    assert.equal(await page.getByText("away").count(), 0);
    await friend.close();
    await page.getByText("away").waitFor();

    await server.restart({}, async () => {
      await page.getByText("Offline.").waitFor();
      await press(page, "Leave to a bot");
      await focusIsOn(page, "#play-title");
    });
    await page.goBack();
    await press(page, "Take my seat back");
    await focusIsOn(page, "#prompt");
    await server.erasePlayer(await page.locator("#player-id").textContent());
    await page.locator("#banner", { hasText: "This player has been erased." }).waitFor();
  });

  it("plays bots on a phone, and says when it cannot connect, is offline or is outdated", async () => {
    const server = await start();
    const page = await newPage({ viewport: { width: 340, height: 640 } });
    await page.route("**/auth/guest", (route) =>
      route.fulfill({ status: 403, json: { code: "BANNED", error: "No entry.", metaroom: true } }),
    );
    await page.goto(server.url);
    await page.getByText("Cannot connect. No entry.").waitFor();
    await assertAccessible(page);
    await page.unrouteAll();
    await press(page, "Reload");
    await page.getByLabel("Four").check();
    await press(page, "Play against bots");
    await page.getByText("Bot 3").first().waitFor();
    await dealt(page);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 340);
    await assertFitsPhone(page, "#seats", "#middle", "#prompt", "#hand", "#actions");

    await page.goto(server.url);
    await dealt(page);
    await server.restart({}, () => page.getByText("Offline.").waitFor());
    await page.getByText("Offline.").waitFor({ state: "hidden" });
    const profile = defineEntity("profile", { state: schema({ other: t.int8() }, "Profile") });
    await server.restart({ game: defineGame({ name: game.name, profile }), config: undefined });
    await page.getByText("The game has been updated.").waitFor();
  });
});
