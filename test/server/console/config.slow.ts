import assert from "node:assert/strict";
import { assertAccessible } from "../../support/accessibility.ts";
import { describeWith } from "../../support/needs.ts";
import { until } from "../../support/until.ts";
import { api } from "../admin/setup.ts";
import { serveShop, Shop } from "../config/setup.ts";
import { serveHarbour } from "./harbour.ts";
import { MARKUP, useTabs } from "./tabs.ts";

describeWith(["chromium"], "The console's config page", () => {
  const open = useTabs();

  it("edits in a form, shows the difference before it publishes, and withdraws", async () => {
    const { server, players } = await serveHarbour("Marina");
    const [marina] = players;
    const { page, press, confirm, field, row, told, warned } = await open(`${server.url}/admin/#/config`);
    await field("price").fill("free");
    await press("Review changes");
    await warned("price: Enter a number");
    await field("price").fill("4");
    await field("event").selectOption("storm");
    await press("Add to offers");
    await field("item").fill("net");
    await field("gems").fill("30");
    await assertAccessible(page);
    await press("Review changes");
    await row("price not set 4").waitFor();
    await assertAccessible(page);
    assert.equal((await api(server, "GET config")).current, 0);
    await confirm("Publish");
    await told("Published.");
    await until(() => marina.config.price === 4);
    assert.deepEqual(marina.config, { price: 4, event: "storm", offers: [{ item: "net", gems: 30 }] });
    await row(/Publication 1 .* admin .* Published price not set → 4/).waitFor();
    await press("Withdraw");
    await row("price 4 not set").waitFor();
    await confirm("Withdraw");
    await until(() => marina.config.price === 10);
  });

  it("keeps a transformed config's input in the editor, and lists every wrong field as text", async () => {
    const server = await serveShop(Shop, { config: { waitSeconds: 30 } });
    const { page, press, confirm, field, told, warned } = await open(`${server.url}/admin/#/config`);
    await press("Review changes");
    await confirm("Publish");
    await told("Published.");
    assert.equal((await api(server, "GET config")).value.waitSeconds, 30_000);
    assert.equal(await field("waitSeconds").inputValue(), "30");

    await press("Edit as JSON");
    const text = field("Values, as JSON");
    assert.deepEqual(JSON.parse(await text.inputValue()), { waitSeconds: 30 });
    await text.fill("{ price");
    await press("Review changes");
    await warned("This is not JSON");
    await text.fill(`{ "price": 1,\n"price": 2, "items": [{ "prise": 1 }], ${JSON.stringify(MARKUP)}: 1 }`);
    await press("Review changes");
    await warned("is given twice");
    const problems = await page.getByRole("alert").getByRole("listitem").allTextContents();
    assert.match(
      problems.join("\n"),
      /^"price" is given twice.* line 2.*\n.*"items.0.prise".*"price".*\n.*<img src/,
    );
    assert.equal(await page.locator("img").count(), 0);
    await press("Discard the edit");
    await confirm("Discard the edit");
    await told("discarded");
    assert.equal(await field("waitSeconds").inputValue(), "30");
  });

  it("shows a stale tab what changed, keeps its edit, and restores an earlier publication", async () => {
    const server = await serveShop();
    const { page, press, confirm, follow, field, row, told, ...tab } = await open(
      `${server.url}/admin/#/config`,
    );
    const value = async () => (await api(server, "GET config")).value;
    await field("motto").fill("mine");
    await api(server, "PUT config", { values: { price: 4 } });

    // The edit is still one of the file's config after the page has been drawn again.
    await follow("Audit");
    await tab.reached("Audit");
    await follow("Config");
    await press("Review changes");
    await tab.warned("price not set → 4");
    await row("price 4 not set").waitFor();
    await confirm("Cancel");
    assert.equal(await field("motto").inputValue(), "mine");
    assert.equal((await value()).price, 4);
    await field("price").fill("4");
    await press("Review changes");
    await confirm("Replace publication 1");
    await told("Published.");
    assert.deepEqual([(await value()).price, (await value()).motto], [4, "mine"]);

    await follow("Publication 1");
    await tab.card("What it changed").waitFor();
    await assertAccessible(page);
    await press("Restore");
    await row('motto "mine" not set').waitFor();
    // Another operator publishes while the difference is on the screen.
    await api(server, "PUT config", { values: { price: 7 } });
    await confirm("Restore");
    await tab.warned("Nothing was published");
    await row("price 7 4").waitFor();
    assert.equal((await value()).price, 7);
    await confirm("Replace publication 3");
    await told("Restored publication 1.");
    assert.deepEqual([(await value()).price, (await value()).motto], [4, ""]);
    await row(/Publication 4 .* Restored 1 price 7 → 4/).waitFor();

    for (let price = 5; price <= 12; price++) await api(server, "PUT config", { values: { price } });
    await page.reload();
    await press("Next");
    await row("Publication 12").waitFor({ state: "detached" });
    const links = page.getByRole("link", { name: "Publication" });
    assert.deepEqual(await links.allTextContents(), ["Publication 2", "Publication 1"]);
    await press("Previous");
    await row("Publication 12").waitFor();
  });
});
