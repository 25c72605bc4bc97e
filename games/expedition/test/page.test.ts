import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { loadGame } from "metaroom/server";
import { assertAccessible } from "../../../test/support/accessibility.ts";
import { useBrowser } from "../../../test/support/browser.ts";
import { describeWith } from "../../../test/support/needs.ts";
import { assertFitsPhone, focusIsOn } from "../../../test/support/pages.ts";
import { serve } from "../../../test/support/server.ts";
import { until } from "../../../test/support/until.ts";
import { runOf } from "../entities/expedition.ts";
import { profile } from "../entities/profile.ts";
import { nextAction } from "./explore.ts";

const KEYS = { up: "ArrowUp", left: "ArrowLeft", right: "ArrowRight", down: "ArrowDown" };
const SMALL = { map: { width: 7, height: 5 }, energy: { start: 500 } };

async function serveExpedition(config?: object) {
  const loaded = await loadGame(fileURLToPath(new URL("..", import.meta.url)));
  return serve(loaded.game, { ...loaded, config });
}

describe("Expedition's bundle", () => {
  it("holds the shared rules and not the server-only handler", async () => {
    const { url } = await serveExpedition();
    const fetchText = async (path) => (await fetch(new URL(path, url))).text();
    const script = await fetchText(/<script[^>]* src="(.*?)"/.exec(await fetchText("/"))[1]);
    const sourceMap = /sourceMappingURL=(.*)/.exec(script)?.[1];
    const { backend } = await loadGame(fileURLToPath(new URL("..", import.meta.url)));
    const serversOwn = "map is drawn by its player";
    assert.ok(String(backend.handlers[0].handlers.fetchMap).includes(serversOwn));
    assert.ok(script.includes("map comes from the server"));
    for (const text of [
      script,
      sourceMap ? await fetchText(sourceMap) : "",
      await fetchText("/game.server.ts"),
    ])
      assert.ok(!text.includes(serversOwn));
  });
});

describeWith(["chromium"], "Expedition's page", () => {
  const newPage = useBrowser();
  const shows = (page, id, text) => page.locator(`#${id}`, { hasText: text }).waitFor();

  async function open(server) {
    const page = await newPage();
    await page.goto(server.url);
    await shows(page, "player-id", /./);
    return { page, playerId: await page.locator("#player-id").textContent() };
  }

  async function begin(server, { page, playerId }, button, number) {
    await page.getByRole("button", { name: button }).click();
    await page.locator("#pad button:enabled").first().waitFor();
    const read = () => server.entity(runOf(playerId, number)).read();
    await until(async () => (await read()).cells.length > 0);
    return read;
  }

  it("finishes a run on each kind of map, by keyboard and by pad, across a reload", async () => {
    const server = await serveExpedition(SMALL);
    const player = await open(server);
    const { page } = player;
    await assertAccessible(page);
    await assertFitsPhone(page, "#camp");
    const rounds = [
      ["Draw it here", "predicted", (direction) => page.keyboard.press(KEYS[direction])],
      [
        "Ask the server",
        "server",
        (direction) => page.getByRole("button", { name: `${direction}:` }).click(),
      ],
    ];
    for (const [index, [button, source, press]] of rounds.entries()) {
      const read = await begin(server, player, button, index + 1);
      assert.equal((await read()).source, source);
      if (index === 1) await page.reload();
      for (let state = await read(); state.found < state.treasures; state = await read()) {
        await press(nextAction(state).direction);
        await until(async () => JSON.stringify(await read()) !== JSON.stringify(state));
      }
      await shows(page, "camp-title", `Expedition ${index + 1} is complete`);
      await shows(page, "found", "3 / 3");
      await shows(page, "money", String(100 + 75 * (index + 1)));
    }
    assert.equal((await server.entity(profile.ref(player.playerId)).read()).money, 250);
  });

  it("takes a name, walks to a tapped cell and buys energy while the server is away, and says when it is outdated", async () => {
    const server = await serveExpedition({ map: { walls: 0, obstacles: 0 }, energy: { start: 500 } });
    const player = await open(server);
    const { page, playerId } = player;
    const read = await begin(server, player, "Draw it here", 1);
    const { position } = await read();
    await assertFitsPhone(page, "#supplies", "#board", "#pad", "#buy");

    const name = page.getByLabel("Your name");
    await name.press("Enter");
    await shows(page, "name-note", "Enter a name that others can see.");
    // These letters also steer the explorer.
    await name.pressSequentially("Wanda");
    await name.press("Enter");
    await shows(page, "name-note", "Saved.");
    const found = await until(() =>
      server
        .index(profile, "name")
        .list({ value: "wanda" })
        .catch((error) => assert.equal(error.code, "INDEX_NOT_READY")),
    );
    assert.deepEqual([found.rows.map(({ key }) => key), (await read()).position], [[playerId], position]);

    const goal = position + (position % 15 < 7 ? 1 : -1) + (position < 75 ? 15 : -15);
    await server.restart({}, async () => {
      await shows(page, "notice", "Offline");
      await page.getByRole("button", { name: "Buy 10 energy" }).click();
      await shows(page, "money", "80");
      await assertAccessible(page);
      await page.locator(`[data-cell="${goal}"]`).click();
      await shows(page, "whereabouts", `Column ${(goal % 15) + 1}, row ${Math.floor(goal / 15) + 1};`);
    });
    await page.locator("#notice").waitFor({ state: "hidden" });
    await until(async () => (await read()).position === goal);
    assert.equal((await server.entity(profile.ref(playerId)).read()).money, 80 + 25 * (await read()).found);

    const changed = defineEntity("profile", { state: schema({ gems: t.int32() }, "Changed") });
    await server.restart({
      game: defineGame({ name: "expedition", profile: changed }),
      backend: {},
      config: undefined,
    });
    await shows(page, "notice", "A newer version");
    assert.ok(await page.getByRole("button", { name: "Reload" }).isVisible());
  });

  it("says why it could not connect or has ended, and keeps the focus when the money runs out", async () => {
    const server = await serveExpedition();
    const page = await newPage();
    const json = { code: "BANNED", error: "<b>Closed</b> today.", metaroom: true };
    await page.route(/auth\/guest/, (route) => route.fulfill({ status: 403, json }), { times: 1 });
    await page.goto(server.url);
    await shows(page, "notice", "Could not connect. <b>Closed</b> today.");
    await page.getByRole("button", { name: "Reload" }).click();
    await shows(page, "energy", "50 / 50");

    for (let presses = 0; presses < 6; presses++) await page.locator("#buy").press("Enter");
    await shows(page, "money", /^0$/);
    await focusIsOn(page, '#buy[aria-disabled="true"]');
    assert.equal(await page.locator("#news").textContent(), "");
    await server.erasePlayer(await page.locator("#player-id").textContent());
    await shows(page, "notice", "This player has been erased.");
    await focusIsOn(page, "#reload");
    await assertAccessible(page);
  });
});
