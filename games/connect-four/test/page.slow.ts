import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { loadGame } from "metaroom/server";
import type { Page } from "playwright-core";
import { assertAccessible } from "../../../test/support/accessibility.ts";
import { useBrowser } from "../../../test/support/browser.ts";
import { describeWith } from "../../../test/support/needs.ts";
import { assertFitsPhone, assertInView, focusIsOn, PHONE } from "../../../test/support/pages.ts";
import { serve, spawnServer } from "../../../test/support/server.ts";
import { until } from "../../../test/support/until.ts";

const GAME = fileURLToPath(new URL("../game.ts", import.meta.url));

const columns = (page: Page) => page.getByRole("button", { name: /^Column/ });
const boardOf = (page: Page) => columns(page).evaluateAll((all) => all.map((column) => column.ariaLabel));
const discs = (page: Page) => page.locator(".stage:visible .disc").count();
const shows = (page: Page, selector: string, hasText: string | RegExp) =>
  page.locator(selector, { hasText }).waitFor();
const confirmed = (page: Page) => page.locator("#pending").waitFor({ state: "hidden" });
const press = (page: Page, name: string | RegExp) => page.getByRole("button", { name }).click();

/** A server on which no match runs out of time, however slow the browser is. The config outlasts a restart. */
async function spawnPatientServer() {
  const password = "a password for this test";
  const server = await spawnServer(GAME, { ADMIN_PASSWORD: password });
  const response = await fetch(`${server.url}/admin/api/config`, {
    method: "PUT",
    headers: { authorization: `Basic ${btoa(`admin:${password}`)}`, "content-type": "application/json" },
    body: JSON.stringify({ values: { turnSeconds: 3600, arrivalSeconds: 3600, rematchSeconds: 3600 } }),
  });
  assert.equal(response.status, 200, await response.text());
  return server;
}

async function rename(page: Page, name: string) {
  await page.getByLabel("Your name").fill(name);
  await press(page, "Save");
  await confirmed(page);
}

async function secondPlayer(page: Page) {
  const [second] = await Promise.all([
    page.context().waitForEvent("page"),
    page.getByRole("link", { name: /second player/ }).click(),
  ]);
  return second;
}

/** The two pages, the one that moves first in front. */
async function inTurnOrder(a: Page, b: Page) {
  for (const page of [a, b]) await shows(page, "#match-status", /Your move|to move/);
  return (await a.locator("#match-status").textContent()) === "Your move." ? [a, b] : [b, a];
}

async function move(page: Page, column: number) {
  await shows(page, "#match-status", "Your move.");
  await columns(page).nth(column).click();
}

describeWith(["chromium"], "Connect Four's page", function () {
  this.timeout(180_000);
  const newPage = useBrowser();
  const open = async (url: string) => {
    const page = await newPage({ reducedMotion: "reduce" });
    await page.goto(url);
    await shows(page, "#connection", "Online");
    return page;
  };

  it("moves a guest to a second browser with a transfer code, by keyboard", async () => {
    const server = await spawnServer(GAME);
    const [phone, laptop] = [await open(server.url), await open(server.url)];
    for (const name of [" ", "\u3164"]) {
      await rename(phone, name);
      await shows(phone, "#name-error", /^Enter a name that others can see.$/);
    }
    await assertAccessible(phone);
    await rename(phone, "Ann");
    assert.equal(await phone.locator("#name-error").textContent(), "");
    const id = await phone.locator("#player-id").textContent();
    assert.notEqual(await laptop.locator("#player-id").textContent(), id);
    await phone.getByRole("button", { name: "Get a transfer code" }).press("Enter");
    await shows(phone, "#code-note", "within");
    const code = await phone.getByLabel("Your transfer code").textContent();
    const enter = async (page: Page, text: string) => {
      await page.getByLabel("Code", { exact: true }).fill(text);
      await page.keyboard.press("Enter");
    };

    await enter(laptop, "AAAA-AAAA-AAAA");
    await shows(laptop, "#redeem-error", "wrong, used or expired");
    await enter(laptop, code.toLowerCase());
    await shows(laptop, "#player-id", id);
    await laptop.reload();
    await shows(laptop, "#player-id", id);
    assert.equal(await laptop.getByLabel("Your name").inputValue(), "Ann");

    const third = await secondPlayer(phone);
    await enter(third, code);
    await shows(third, "#redeem-error", "wrong, used or expired");
    await press(laptop, "Get a transfer code");
    await shows(laptop, "#code-note", "within");
    await enter(third, await laptop.locator("#code").textContent());
    await shows(third, "#player-id", id);
  });

  it("plays a whole game against the computer, through a cheat, a reload, a lost link and a killed server", async () => {
    const server = await spawnServer(GAME);
    const page = await open(server.url);

    // The stolen win may last too short a time for polling to see it.
    await page.evaluate(`window.verdicts = [];
      new MutationObserver((records) => verdicts.push(...records.map((record) => record.addedNodes[0].data)))
        .observe(document.getElementById("computer-status"), { childList: true })`);
    await assertFitsPhone(page, "#computer-board", "#computer-status", "#new-game");
    for (const size of Object.values(PHONE)) {
      await page.setViewportSize(size);
      await press(page, "Try a cheat");
      await shows(page, "#cheat-report", /Rolled back. DESYNC/);
      assert.deepEqual(await page.evaluate("verdicts.splice(0)"), ["You win!", "Your move."]);
      await assertInView(page, "#computer-board", "#cheat-report");
    }
    assert.equal(await discs(page), 0);
    await shows(page, "#record", "0 wins");

    await columns(page).nth(0).click();
    assert.equal(await discs(page), 2);
    await confirmed(page);
    const first = await boardOf(page);
    assert.equal(first[0], "Column 1, 5 free. From the bottom: red");
    await page.reload();
    await shows(page, "#connection", "Online");
    assert.deepEqual(await boardOf(page), first);

    await page.getByLabel("Go offline").check();
    await shows(page, "#connection", "Offline");
    await columns(page).nth(0).press("ArrowRight");
    await page.keyboard.press("Enter");
    await shows(page, "#pending", "1 move pending");
    await assertAccessible(page);
    assert.match((await boardOf(page))[1]!, /red$/);
    await page.getByLabel("Go offline").uncheck();
    await confirmed(page);
    await shows(page, "#connection", "Online");

    await server.kill();
    await shows(page, "#connection", "Offline");
    await columns(page).nth(0).press("7");
    const third = await boardOf(page);
    assert.equal(await discs(page), 6);
    await server.start();
    await confirmed(page);
    assert.deepEqual(await boardOf(page), third);

    // The computer has three in the centre, and is not stopped.
    await columns(page).nth(6).click();
    await shows(page, "#computer-status", "The computer wins.");
    assert.equal(await page.locator("#computer-board line").count(), 1);
    await confirmed(page);
    await page.reload();
    await shows(page, "#record", "0 wins · 1 defeat · 0 draws");
    await press(page, "New game");
    assert.equal(await discs(page), 0);
  });

  it("lets two windows meet in the lobby and finish a match, watched by a third", async () => {
    const server = await spawnPatientServer();
    const a = await open(server.url);
    const markup = "<img src=x><b>A</b>";
    await rename(a, markup);
    const b = await secondPlayer(a);
    await shows(b, "#online", "2 online");
    await shows(b, "#players", markup);
    await press(a, "Quick match");
    await shows(a, "#place", "Looking for an opponent");
    await focusIsOn(a, "#place");
    await press(b, "Quick match");
    const [red, yellow] = (await inTurnOrder(a, b)) as [Page, Page];
    await move(red, 0);
    await move(yellow, 1);
    await confirmed(yellow);
    const board = await boardOf(yellow);

    await server.kill();
    await server.start();
    await red.goto(red.url().split("#")[0]!);
    await shows(red, "#match-status", "Your move.");
    assert.deepEqual(await boardOf(red), board);

    const spectator = await open(server.url);
    await press(spectator, /^Watch/);
    await shows(spectator, "#match-status", "Watching.");
    await assertAccessible(spectator);
    await assertFitsPhone(red, "#match-board", "#clock", "#match-status", "#resign");
    for (const page of [red, yellow, red, yellow, red]) await move(page, page === red ? 0 : 1);
    await shows(red, "#match-status", "You win!");
    await shows(spectator, "#match-status", "wins.");
    assert.deepEqual(await boardOf(spectator), await boardOf(red));
    await shows(red, "#versus", "Rating 1216 · 1 win");
    await shows(yellow, "#versus", "Rating 1184 · 0 wins · 1 defeat");
    await shows(spectator, "#leaders", /1216.*1184/);
    await shows(spectator, "#leaders", markup);
    await shows(yellow, "#rank", "Your rank: 2");
    for (const page of [a, b, spectator]) assert.equal(await page.locator("img, b").count(), 0);

    await press(red, "Rematch");
    await shows(yellow, "#match-note", "wants a rematch");
    await focusIsOn(red, "#rematch");
    await assertAccessible(yellow);
    await press(yellow, "Accept rematch");
    for (const page of [red, yellow]) await focusIsOn(page, "#match");
    await shows(yellow, "#match-status", "Your move.");
    yellow.once("dialog", (dialog) => dialog.accept());
    await press(yellow, "Resign");
    await shows(red, "#match-status", "You win by resignation!");
    await focusIsOn(yellow, "#match");

    await press(red, "Rematch");
    await shows(red, "#rematch", "Rematch offered");
    await press(yellow, "Leave");
    await focusIsOn(yellow, "#computer");
    await shows(red, "#match-note", "Your opponent has left.");
    assert.equal(await red.locator("#rematch").isVisible(), false);
    await focusIsOn(red, "#match");
  });

  it("seats a friend by a private link, and says when the friend is away, a link has run out or a player is erased", async () => {
    const loaded = await loadGame(GAME);
    const server = await serve(loaded.game, {
      ...loaded,
      config: { turnSeconds: 3600, arrivalSeconds: 3600 },
    });
    const host = await open(server.url);
    await press(host, "Invite a friend");
    const link = await host.getByLabel("Invitation link").inputValue();
    await assertAccessible(host);
    const friend = await open(link);
    await inTurnOrder(host, friend);
    assert.equal(await host.getByText("away").count(), 0);
    await friend.close();
    await shows(host, "#match .player", "away");
    await shows(host, "#match-note", "Your opponent is away.");
    await assertAccessible(host);

    const id = await host.locator("#player-id").textContent();
    await server.erasePlayer(id);
    await shows(host, "#banner", `This player has been erased. Player id: ${id}`);
    await focusIsOn(host, "#reload");
    await assertAccessible(host);

    const late = await newPage();
    await late.goto(link);
    await shows(late, "#toast", "That table has started or closed.");
    await late.goto(`${server.url}/#match=nothing`);
    await shows(late, "#toast", "does not exist");
  });

  it("keeps trying after a failed first connect, and asks for a reload when it is outdated", async () => {
    const server = await spawnServer(GAME);
    const page = await newPage();
    await page.clock.install();
    let refused = 0;
    await page.route("**/*", (route) =>
      route.request().method() === "POST" ? (refused++, route.abort()) : route.continue(),
    );
    await page.goto(server.url);
    await until(() => refused > 0);
    await page.clock.fastForward(10_000);
    await shows(page, "#banner", "The server does not answer.");
    await assertAccessible(page);
    await page.unrouteAll();
    await shows(page, "#connection", "Online");
    assert.equal(await page.locator("#banner").isVisible(), false);

    await server.kill();
    await spawnServer(fileURLToPath(new URL("next-version.ts", import.meta.url)), {
      PORT: server.port,
      DATA_DIR: server.dataDir,
    });
    await shows(page, "#connection", "Outdated");
    await shows(page, "#banner", "Reload the page to play on.");
  });
});
