import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { assertAccessible } from "../../support/accessibility.ts";
import { describeWith } from "../../support/needs.ts";
import { serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";
import { MARKUP, useTabs } from "../console/tabs.ts";
import * as gems from "../live-updates/gems.ts";
import { api, backend, causeDesync, chest, PASSWORD, play, serveVault } from "./setup.ts";

describeWith(["chromium"], "monitor and console in a browser", () => {
  const open = useTabs();

  it("restores the state from before a migration", async () => {
    const server = await serve(gems.first, { adminPassword: PASSWORD, backend: { login: String } });
    await (await play(server, "ann", gems.first)).close();
    await server.restart({ game: gems.wrong });
    await server.entity(gems.ann).read();
    await server.restart({ game: gems.mended });
    const { card, press, confirm, told } = await open(`${server.url}/admin/#/players/ann`);
    await card("State").getByText("crystals 3", { exact: true }).waitFor();
    await press("Restore");
    await confirm("Restore");
    await told("The state is restored.");
    assert.equal((await server.entity(gems.ann).read()).crystals, 9300);
  });

  it("finds a player, grants, exports, bans and erases, and keeps markup as text", async () => {
    const server = await serveVault();
    const [ann] = [await play(server, "ann"), await play(server, "bob")];
    await ann.profile.commands.rename(MARKUP);
    await server.entity(chest.ref(`ann:${MARKUP}/#`)).commands.fill();
    const { page, press, confirm, follow, field, told, ...tab } = await open(`${server.url}/admin`);
    await tab.find("an");
    await page.getByText("2 results").waitFor();
    await follow("ann");
    await follow(`chest ann:${MARKUP}/#`);
    await tab.card("State").getByText("coins 1").waitFor();
    await page.goBack();
    await tab.reached("ann online");

    await press("Run a command");
    await field("Command").selectOption("grant");
    await field("gold").fill("-500");
    await confirm("Run");
    await tab.warned("UNAUTHORIZED");
    await field("gold").fill("25");
    await confirm("Run");
    await told("gave 125");
    await until(() => ann.profile.state.gold === 125);

    const [download] = await Promise.all([page.waitForEvent("download"), press("Export")]);
    assert.equal(
      JSON.parse(readFileSync(await download.path(), "utf8")).entities[0].document.state.name,
      MARKUP,
    );
    await press("Ban");
    await field("Reason").fill(MARKUP);
    await confirm("Ban");
    await tab.card("Banned").getByText(MARKUP).waitFor();
    await until(() => ann.status === "closed");
    assert.equal(await page.locator("img").count(), 0);
    await press("Lift the ban");
    await confirm("Lift the ban");
    await told("lifted");
    await press("Erase");
    await confirm("Erase for good");
    await tab.warned("Nothing was erased.");
    await field("Type ann to confirm").fill("ann");
    await confirm("Erase for good");
    await told("Erased");
    await follow("Audit");
    await tab.reached("Audit");
    const actions = await page.locator("td:nth-child(2)").allTextContents();
    assert.deepEqual(actions, ["erase", "unban", "ban", "export", "command", "command"]);
    await assertAccessible(page);

    assert.deepEqual(tab.breaches, []);
    await assert.rejects(page.evaluate('document.body.innerHTML = "<b>markup</b>"'), /TrustedHTML/);
    await until(() => tab.breaches.pop());
  });

  it("bans for a duration, until a time and for good, and never by Enter in a field", async () => {
    const server = await serveVault();
    await play(server, "ann");
    const { page, press, confirm, field, told, ...tab } = await open(`${server.url}/admin/#/players/ann`);
    const ban = async () => (await api(server, "GET players/ann")).ban;
    await press("Ban");
    await field("Reason").fill("Be kind.");
    await field("Reason").press("Enter");
    await field("Lasts").selectOption("7 days");
    await confirm("Ban");
    await told("ann is banned until");
    assert.equal((await ban()).until - (await ban()).at, 7 * 86_400_000);
    assert.equal((await api(server, "GET audit")).found.length, 1);

    await press("Change the ban");
    await field("Lasts").selectOption("Until a time");
    await confirm("Ban");
    await tab.warned("Give the day and the time");
    await field("End, in your time zone").fill("2099-01-31T18:00");
    await assertAccessible(page);
    await confirm("Ban");
    await told("31 Jan 2099");
    assert.equal((await ban()).until, new Date("2099-01-31T18:00").getTime());

    await press("Change the ban");
    await field("Lasts").selectOption("Until it is lifted");
    await confirm("Ban");
    await told("until the ban is lifted");
    await tab.follow("Bans");
    await tab.row(/ann .* When it is lifted/).waitFor();
    await assertAccessible(page);
    await press("Lift the ban");
    await confirm("Lift the ban");
    await page.getByText("Nobody is banned.").waitFor();
  });

  it("lists an erasure whose hook fails", async () => {
    const onErase = () => Promise.reject(new Error(MARKUP));
    const server = await serveVault({ backend: { ...backend, onErase } });
    await assert.rejects(server.erasePlayer("ann"), { code: "ERASURE_DELAYED" });
    const { page, follow, card, reached } = await open(`${server.url}/admin/#/players`);
    await page.getByText(`onErase: ${MARKUP}`).waitFor();
    await follow("ann");
    await reached("ann");
    await card("Unfinished erasures").waitFor();
  });

  it("shows an incident's differences", async () => {
    const server = await serveVault();
    await causeDesync(server, "ann");
    const { page, follow, row } = await open(`${server.url}/admin/#/incidents`);
    await follow("profile.buy");
    await row("gold 87 90").waitFor();
    await assertAccessible(page);
  });

  it("lists and inspects rooms in the monitor, and a disposed room's player plays on", async () => {
    const server = await serveVault();
    const ann = await play(server, "ann");
    await ann.profile.commands.rename(MARKUP);
    const { page, press } = await open(`${server.url}/monitor`);
    await page.getByRole("row", { name: /profile ann/ }).waitFor();
    await press("Inspect");
    await page.getByRole("tab", { name: "State" }).click();
    await page.getByText(MARKUP).waitFor();
    assert.equal(await page.getByRole("button", { name: "Broadcast" }).count(), 0);
    await press("Dispose");
    await until(async () => (await api(server, "GET audit")).found[0]?.outcome === "done");
    assert.equal(await ann.profile.commands.buy("hat"), 90);
  });
});
