import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { useBrowser } from "../../support/browser.ts";
import { describeWith } from "../../support/needs.ts";
import { serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";
import { serveShop, Shop } from "../config/setup.ts";
import * as gems from "../live-updates/gems.ts";
import { api, backend, causeDesync, chest, PASSWORD, play, serveVault } from "./setup.ts";

const MARKUP = '<img src=x onerror="alert(1)">';

describeWith(["chromium"], "monitor and admin page in a browser", () => {
  const newPage = useBrowser();

  async function open(url: string) {
    const page = await newPage({ httpCredentials: { username: "admin", password: PASSWORD } });
    const refused: string[] = [];
    page.on(
      "console",
      (message) => /Content Security|Trusted/.test(message.text()) && refused.push(message.text()),
    );
    await page.goto(url);
    const press = (name: string) => page.getByRole("button", { name, exact: true }).click();
    const follow = (name: string) => page.getByRole("link", { name, exact: true }).click();
    const told = (text: string) => page.getByRole("status").getByText(text).waitFor();
    return { page, refused, press, follow, told };
  }

  it("restores the state from before a migration", async () => {
    const server = await serve(gems.first, { adminPassword: PASSWORD, backend: { login: String } });
    await (await play(server, "ann", gems.first)).close();
    await server.restart({ game: gems.wrong });
    await server.entity(gems.ann).read();
    await server.restart({ game: gems.mended });
    const { page, press, told } = await open(`${server.url}/admin/#/players/ann`);
    await page.getByText('"crystals": 3').waitFor();
    page.once("dialog", (dialog) => dialog.accept());
    await press("Restore");
    await told("The state is restored.");
    assert.equal((await server.entity(gems.ann).read()).crystals, 9300);
  });

  it("finds a player, grants, exports, bans and erases, and keeps markup as text", async () => {
    const server = await serveVault();
    const [ann] = [await play(server, "ann"), await play(server, "bob")];
    await ann.profile.commands.rename(MARKUP);
    await server.entity(chest.ref(`ann:${MARKUP}/#`)).commands.fill();
    const { page, refused, press, follow, told } = await open(`${server.url}/admin`);
    await page.getByLabel("Player id").fill("an");
    await press("Find");
    await page.getByRole("link", { name: "bob" }).waitFor({ state: "detached" });
    await follow("ann");
    await follow(`ann:${MARKUP}/#`);
    await page.getByText('"coins": 1').waitFor();
    await page.goBack();
    await page.getByRole("heading", { name: "Player ann online" }).waitFor();

    await page.getByLabel("Arguments").fill("{ gold");
    await press("Run");
    await told("must be JSON");
    await page.getByLabel("Arguments").fill('{ "gold": 25 }');
    await press("Run");
    await told("gave 125");
    await until(() => ann.profile.state.gold === 125);

    const [download] = await Promise.all([page.waitForEvent("download"), press("Export")]);
    assert.equal(
      JSON.parse(readFileSync(await download.path(), "utf8")).entities[0].document.state.name,
      MARKUP,
    );
    await page.getByLabel("Reason").fill(MARKUP);
    await press("Ban");
    await page.getByText(`Banned: ${MARKUP}`).waitFor();
    await until(() => ann.status === "closed");
    assert.equal(await page.locator("img").count(), 0);
    await press("Lift the ban");
    await told("lifted");
    page.once("dialog", (dialog) => dialog.accept());
    await press("Erase");
    await told("Erased");
    await follow("Audit");
    await page.getByRole("heading", { name: "Audit" }).waitFor();
    assert.deepEqual(await page.locator("td:nth-child(2)").allTextContents(), [
      "erase",
      "unban",
      "ban",
      "export",
      "command",
    ]);
    assert.deepEqual(refused, []);
    await assert.rejects(page.evaluate('document.body.innerHTML = "<b>markup</b>"'), /TrustedHTML/);
  });

  it("bans for a duration, and until a time", async () => {
    const server = await serveVault();
    await play(server, "ann");
    const { page, press, told } = await open(`${server.url}/admin/#/players/ann`);
    await page.getByLabel("Lasts").selectOption("1 day");
    await press("Ban");
    await page.getByText("Banned until").waitFor();
    const { ban } = await api(server, "GET players/ann");
    assert.equal(ban.until - ban.at, 86_400_000);
    await press("Lift the ban");
    await told("lifted");
    await page.getByLabel("Lasts").selectOption("Until a time");
    await page.getByLabel("End, in your time zone").fill("2099-01-31T18:00");
    await press("Ban");
    await page.getByText("Banned until").waitFor();
    assert.equal((await api(server, "GET players/ann")).ban.until, new Date("2099-01-31T18:00").getTime());
  });

  it("lists an erasure whose hook fails", async () => {
    const onErase = () => Promise.reject(new Error(MARKUP));
    const server = await serveVault({ backend: { ...backend, onErase } });
    await assert.rejects(server.erasePlayer("ann"), { code: "ERASURE_DELAYED" });
    const { page, follow } = await open(`${server.url}/admin/#/players`);
    await page.getByText(`onErase: ${MARKUP}`).waitFor();
    await follow("ann");
    await page.getByRole("heading", { name: "Player ann" }).waitFor();
    await page.getByRole("heading", { name: "Unfinished erasures" }).waitFor();
  });

  it("shows an incident's differences, and publishes config", async () => {
    const server = await serveVault();
    await causeDesync(server, "ann");
    const bob = await play(server, "bob");
    const { page, press, follow, told } = await open(`${server.url}/admin/#/incidents`);
    await follow("profile.buy");
    await page.getByRole("row", { name: "gold 87 90" }).waitFor();
    await follow("Config");
    await page.getByLabel("Values").fill('{ "price": "free" }');
    await press("Publish");
    await told("BAD_CONFIG");
    await page.getByLabel("Values").fill('{ "price": 4 }');
    await press("Publish");
    await until(() => bob.config.price === 4);
    await press("Withdraw");
    await until(() => bob.config.price === 10);
  });

  it("keeps a transformed config's input in the editor, and lists every wrong field as text", async () => {
    const server = await serveShop(Shop, { config: { waitSeconds: 30 } });
    const { page, press, told, refused } = await open(`${server.url}/admin/#/config`);
    await press("Publish");
    await told("Published.");
    assert.equal((await api(server, "GET config")).value.waitSeconds, 30_000);
    assert.deepEqual(JSON.parse(await page.getByLabel("Values").inputValue()), { waitSeconds: 30 });

    await page
      .getByLabel("Values")
      .fill(`{ "price": 1,\n"price": 2, "items": [{ "prise": 1 }], ${JSON.stringify(MARKUP)}: 1 }`);
    await press("Publish");
    await told("BAD_CONFIG");
    const problems = await page.getByRole("alert").getByRole("listitem").allTextContents();
    assert.match(
      problems.join("\n"),
      /^"price" is given twice.* line 2.*\n.*"items.0.prise".*"price".*\n.*<img src/,
    );
    assert.equal(await page.locator("img").count(), 0);
    assert.deepEqual(refused, []);
  });

  it("shows a stale tab what changed, keeps its edit, and restores an earlier publication", async () => {
    const server = await serveShop();
    const [first, second, third] = await Promise.all(
      [1, 2, 3].map(() => open(`${server.url}/admin/#/config`)),
    );
    const value = async () => (await api(server, "GET config")).value;
    await second.page.getByLabel("Values").fill('{ "motto": "mine" }');
    await third.page.getByLabel("Values").waitFor();
    await first.page.getByLabel("Values").fill('{ "price": 4 }');
    await first.press("Publish");
    await first.told("Published.");
    await third.press("Publish");
    await third.told("CONFLICT");

    // The edit is still one of the file's config after the view has been drawn again.
    await second.follow("Audit");
    await second.page.getByRole("heading", { name: "Audit" }).waitFor();
    await second.follow("Config");
    await second.press("Publish");
    await second.page.getByRole("alert").getByRole("row", { name: "price not set 4" }).waitFor();
    assert.equal(await second.page.getByLabel("Values").inputValue(), '{ "motto": "mine" }');
    assert.equal((await value()).price, 4);
    await second.page.getByLabel("Values").fill('{ "motto": "mine", "price": 4 }');
    await second.press("Replace publication 1");
    await second.told("Published.");
    assert.equal((await value()).motto, "mine");

    await first.press("Withdraw");
    await first.told("CONFLICT");
    await first.follow("Publication 1");
    await first.page.getByRole("heading", { name: "What it changed" }).waitFor();
    await api(server, "PUT config", { values: { price: 7 } });
    await first.press("Restore");
    await first.press("Replace publication 3");
    await first.told("Restored publication 1.");
    assert.deepEqual([(await value()).price, (await value()).motto], [4, ""]);
    await first.follow("Config");
    await first.page.getByRole("row", { name: /Publication 4 .* Restored 1 price: 7 → 4/ }).waitFor();
  });

  it("lists and inspects rooms in the monitor, and a disposed room's player plays on", async () => {
    const server = await serveVault();
    const ann = await play(server, "ann");
    await ann.profile.commands.rename(MARKUP);
    const { page, refused, press } = await open(`${server.url}/monitor`);
    await page.getByRole("row", { name: /profile ann/ }).waitFor();
    await press("Inspect");
    await page.getByRole("tab", { name: "State" }).click();
    await page.getByText(MARKUP).waitFor();
    assert.equal(await page.getByRole("button", { name: "Broadcast" }).count(), 0);
    await press("Dispose");
    await until(async () => (await api(server, "GET audit")).found[0]?.outcome === "done");
    assert.equal(await ann.profile.commands.buy("hat"), 90);
    assert.deepEqual(refused, []);
  });
});
