import assert from "node:assert/strict";
import { assertAccessible } from "../../support/accessibility.ts";
import { describeWith } from "../../support/needs.ts";
import { until } from "../../support/until.ts";
import { api } from "../admin/setup.ts";
import { order, profile, serveHarbour } from "./harbour.ts";
import { MARKUP, useTabs } from "./tabs.ts";

async function assertFitsPhone(page) {
  const size = page.viewportSize();
  await page.setViewportSize({ width: 360, height: 740 });
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360);
  await page.setViewportSize(size);
}

describeWith(["chromium"], "The console, for a studio's staff", () => {
  const open = useTabs();
  const hire = (server, name, role) => api(server, "POST operators", { name, role });

  async function loseOrder(server, player, id) {
    await player.profile.commands.lock(true);
    await server.entity(order.ref(id)).commands.paid({ buyer: player.playerId, gems: 500 });
    await until(async () => (await api(server, "GET dead-letters")).found.length > 0);
  }

  it("support finds a player by name and reruns a dead letter", async () => {
    const { server, players } = await serveHarbour("Marina", "Marek", "Odile");
    const [marina] = players;
    await marina.profile.commands.explore();
    await marina.profile.commands.fish("sea.bass");
    await marina.profile.commands.write("a receipt");
    await server.entity(profile.ref("p-1"), { once: "order-17" }).commands.deliver({ gems: 80 });
    await loseOrder(server, marina, "order-18");
    await marina.profile.commands.lock(false);

    const tab = await open(`${server.url}/admin`, await hire(server, "sam", "support"));
    const { page, card, row } = tab;
    await card("Needs attention").getByText("1 dead letter").waitFor();
    await page.getByRole("img", { name: "The last hour" }).locator("canvas").nth(4).waitFor();
    await assertAccessible(page);
    await assertFitsPhone(page);

    await tab.find("MAR");
    await page.getByText("2 results").waitFor();
    await assertAccessible(page);
    await tab.follow("Marina");
    await tab.reached("Marina online");
    await row(/order-17 deliver gems 80 gems 0 → 80 \(\+80\) done/).waitFor();
    await row(/fish Player p-1 "sea.bass" .*gold 100 → 110 \(\+10\)/).waitFor();
    await card("Pending work")
      .getByRole("row", { name: /mail action "a receipt" failed/ })
      .waitFor();
    const state = await card("State").innerText();
    assert.match(state, /0 ×40\s+3\s+1/);
    assert.match(state, /sea\.bass/);
    assert.match(
      state,
      new RegExp(`lastFishedAt\\s+\\d+ \\w+ ${new Date(marina.profile.state.lastFishedAt).getFullYear()}`),
    );
    await tab.field("Find an order").fill("order-99");
    await page.getByText("No order has this id here").waitFor();
    await row(/deliver message from order order-18 to p-1 gems 500 CHEST_LOCKED/).waitFor();
    assert.equal(await page.getByRole("button", { name: /Erase|Discard/ }).count(), 0);
    await assertAccessible(page);
    await assertFitsPhone(page);

    // By keyboard. The dialog opens on Cancel, so a second Enter does no harm.
    await tab.button("Run again").press("Enter");
    await tab.dialog.waitFor();
    await page.keyboard.press("Enter");
    await tab.dialog.waitFor({ state: "detached" });
    assert.equal((await api(server, "GET dead-letters")).found.length, 1);
    await page.keyboard.press("Enter");
    await tab.dialog.waitFor();
    await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await tab.told('"deliver" runs again');
    await until(() => marina.profile.state.gems === 580);
    await card("Dead letters").waitFor({ state: "detached" });
    await row(/deliver Message from order:order-18 .* gems 80 → 580/).waitFor();
    await card("State").getByText("580", { exact: true }).waitFor();
    await card("What operators did")
      .getByRole("row", { name: /retry sam/ })
      .waitFor();

    await page.getByRole("link", { name: "Overview" }).click();
    await page.getByRole("img", { name: "Players: at most 3." }).waitFor();
    await page.getByRole("img", { name: "Dead letters: at most 1." }).waitFor();
  });

  it("makes a form of a command's schema, and runs it once though the answer is lost", async () => {
    const { server, players } = await serveHarbour("Marina");
    const { page, press, confirm, field, ...tab } = await open(`${server.url}/admin/#/players/p-1`);
    await press("Run a command");
    await field("Command").selectOption("reward");
    await field("gems").fill("5000");
    await confirm("Run");
    await tab.warned("prize.gems: It must be at most 1000.");
    await assertAccessible(page);
    await field("gems").fill("25");
    await press("Add to tags");
    await field("tags[0]").selectOption("outage");
    await field("gems").press("Enter");
    await page.route("**/commands/reward", (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await confirm("Run");
    await tab.warned("may have been carried out");
    await confirm("Run");
    await tab.told('"reward" is stored and gave 25.');
    const { found } = await api(server, "GET audit");
    assert.equal(found.length, 2);
    assert.deepEqual(found[0].detail.args, { prize: { kind: "gems", gems: 25 }, tags: ["outage"] });

    await press("Run a command");
    await field("Command").selectOption("reward");
    await field("Kind of prize").selectOption("items");
    await field("New entry of items").fill(MARKUP);
    await press("Add to items");
    await field(MARKUP).fill("2");
    await confirm("Run");
    await until(() => players[0].profile.state.hold.get(MARKUP) === 2);
    await tab.card("State").getByText(MARKUP).waitFor();
    assert.equal(players[0].profile.state.gems, 25);
  });

  it("finds players by an index and by a login, shows hidden characters, and signs out", async () => {
    const { server, players } = await serveHarbour("Marina", "evil\u202egnp.exe");
    await players[1].profile.commands.fish("cod");
    await players[0].account.link("studio", "marina@example.test");
    const { page, press, follow, field, row, ...tab } = await open(`${server.url}/admin/#/players`);
    await follow("Index gold");
    await row("1 evil‹U+202E›gnp.exe 110").waitFor();
    await field("Value").fill("100");
    await press("Show");
    await row("evil").waitFor({ state: "detached" });
    await row("2 Marina 100").waitFor();
    await assertAccessible(page);
    await tab.find("marina@example.test");
    await row("Marina Player p-1 A login with studio").waitFor();
    await follow("Logins");
    await field("Subject").fill("nobody");
    await press("Show");
    await tab.warned("No player has this login.");
    await field("Subject").fill("marina@example.test");
    await press("Show");
    await row("studio marina@example.test").waitFor();
    await assertAccessible(page);
    const errors = [];
    players[0].on("error", ({ code }) => errors.push(code));
    await press("Sign out");
    await tab.confirm("Sign out");
    await tab.told("signed out everywhere");
    await until(() => errors.includes("SIGNED_OUT"));
  });

  it("starts, steers and mends a job", async () => {
    const { server, players } = await serveHarbour("Marina", "Marek", "Odile");
    await players[1].profile.commands.lock(true);
    const { page, press, confirm, field, told, ...tab } = await open(`${server.url}/admin/#/jobs`);
    await tab.row("tide 0 6 1 1 * UTC").waitFor();
    await press("Start a job");
    await field("Command").selectOption("reward");
    await field("gems").fill("7");
    await confirm("Start on every profile");
    await tab.reached("profile.reward done 1 failed");
    await tab.row(/p-2 .*the chest is jammed/).waitFor();
    await page.getByText("3 of 3").waitFor();
    await assertAccessible(page);
    await players[1].profile.commands.lock(false);
    await press("Run the failures again");
    await confirm("Run the failures again");
    await until(() => players.every(({ profile }) => profile.state.gems === 7));

    // Slow enough to be still running whenever the page comes to it.
    await Promise.all(
      Array.from({ length: 200 }, (_, n) =>
        server.entity(order.ref(`o-${n}`)).commands.paid({ buyer: "p-1", gems: 0 }),
      ),
    );
    await server.jobs.migrate(order, { id: "slow", perSecond: 1 });
    await tab.follow("Jobs");
    await tab.row(/Migration of order slow .* running/).waitFor();
    await assertAccessible(page);
    await tab.follow("Migration of order");
    await press("Pause");
    await tab.reached("Migration of order paused");
    await press("Change the pace");
    await field("Entities at the same time").fill("2");
    await confirm("Save");
    await told("new pace");
    await press("Resume");
    await told("goes on");
    await press("Cancel the job");
    await confirm("Cancel the job");
    await told("cancelled");
    const { status, concurrency, perSecond } = await server.jobs.get("slow");
    assert.deepEqual([status, concurrency, perSecond], ["cancelled", 2, 1]);
  });

  it("adds an operator, whose controls follow their role", async () => {
    const { server, players } = await serveHarbour("Marina");
    await loseOrder(server, players[0], "order-18");
    const admin = await open(`${server.url}/admin/#/operators`);
    await admin.press("Add an operator");
    await admin.field("Name").fill("rita");
    await admin.confirm("Add");
    const password = await admin.dialog.locator("code").textContent();
    await admin.confirm("Close");
    await admin.row(/rita read .* by admin/).waitFor();
    await assertAccessible(admin.page);

    const rita = await open(`${server.url}/admin/#/players/p-1`, { name: "rita", password });
    const buttons = async () => {
      await rita.row("CHEST_LOCKED").first().waitFor();
      await rita.card("Dead letters").waitFor();
      await rita.reached("Marina");
      return rita.page.getByRole("main").getByRole("button").allTextContents();
    };
    assert.deepEqual(await buttons(), []);
    assert.equal(await rita.page.getByRole("link", { name: "Operators" }).count(), 0);
    await admin.press("Change role");
    await admin.field("Role").selectOption("support");
    await admin.confirm("Save");
    await admin.told("rita has the role support");
    await rita.page.reload();
    assert.deepEqual(await buttons(), ["Run a command", "Ban", "Export", "Run again", "Sign out"]);
    await rita.follow("Config");
    await rita.page.getByText("It takes the role admin to change the config.").waitFor();
    await rita.page.close();

    await admin.press("Remove");
    await admin.confirm("Remove");
    await admin.page.getByText("Nobody has been added yet.").waitFor();
    await admin.follow("Dead letters");
    await admin.follow("order order-18");
    await admin.reached("order order-18");
    await admin.press("Discard");
    await admin.confirm("Discard");
    await admin.told("is discarded");
    assert.deepEqual((await api(server, "GET dead-letters")).found, []);
  });

  it("takes back its all-clear when the server stops answering", async () => {
    const { server } = await serveHarbour();
    const { page, card, warned } = await open(`${server.url}/admin/`);
    await card("All is well").waitFor();
    await server.close();
    await warned("The server does not answer. What is shown may be out of date.");
    await page.getByRole("link", { name: "Overview no answer" }).waitFor();
    assert.equal(await card("All is well").count(), 0);
  });
});
