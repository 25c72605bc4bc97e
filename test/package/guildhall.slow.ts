import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { startMocks } from "../../templates/guildhall/mocks/start.ts";
import { endOfWeek, weekOf } from "../../templates/guildhall/season/standing.ts";
import { assertAccessible } from "../support/accessibility.ts";
import { useBrowser } from "../support/browser.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { writeFiles } from "../support/files.ts";
import { describeWith } from "../support/needs.ts";
import { freePort } from "../support/ports.ts";
import { ROOT, start } from "../support/process.ts";
import { until } from "../support/until.ts";
import { INSTALL_MS, installed, run, SCRATCH, serving } from "./npm.ts";

const PHONE = { viewport: { width: 360, height: 740 } };
const SHIFT_CLOCK = pathToFileURL(join(ROOT, "test/release/game/shift-clock.js")).href;

const press = (page, name) => page.getByRole("button", { name }).click();
const goTo = (page, name) => page.getByRole("navigation").getByRole("link", { name }).click();
const accountOf = (page, name) => page.getByRole("banner").getByRole("link", { name });
const has = (page, money) =>
  page.getByRole("banner").getByRole("img", { name: money, exact: true }).waitFor();

async function type(page, label, text) {
  await page.getByLabel(label, { exact: true }).fill(text);
  await page.keyboard.press("Enter");
}

/** Nothing that axe-core finds, and nothing wider than the screen. SCREENSHOTS names a folder for a picture of each view. */
async function check(page, view) {
  await assertAccessible(page);
  assert.ok(
    await page.evaluate("document.documentElement.scrollWidth <= innerWidth"),
    `${view} is too wide.`,
  );
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${view}.png`) });
}

/** Orders 100 gems, and gives the provider's tab. */
async function checkOut(page) {
  await goTo(page, "Shop");
  await press(page, "$0.99 Pouch of gems");
  const [tab] = await Promise.all([
    page.context().waitForEvent("page"),
    page.getByRole("link", { name: "Pay now" }).click(),
  ]);
  await tab.getByText("This is a mock.").waitFor();
  return tab;
}

describeWith(["chromium"], "Guildhall, as the packed metaroom init writes it", function () {
  this.timeout(INSTALL_MS);
  const newPage = useBrowser();
  const project = join(SCRATCH, "hall");

  before(async () => {
    await run(await installed(), ["npx", "metaroom", "init", "../hall", "--template", "guildhall"]);
    await run(project, ["npm", "install"]);
    await run(project, ["npm", "run", "build"]);
  });

  async function enter(url, name, options = PHONE) {
    const page = await newPage(options);
    await page.goto(url);
    await type(page, "Your name", name);
    await accountOf(page, name).waitFor();
    return page;
  }

  /** Serves the build beside the mock providers. `serve(time)` starts it with its clock set to that time. */
  async function production() {
    const port = await freePort();
    const url = `http://127.0.0.1:${port}/`;
    const mocks = await startMocks(() => url);
    afterTest(() => mocks.server.close().closeAllConnections());
    const env = { ...mocks.settings, PORT: port, DATA_DIR: tempDir() };
    async function serve(time = Date.now()) {
      const args = [
        "--import",
        SHIFT_CLOCK,
        "node_modules/metaroom/dist/server/cli/main.js",
        "serve",
        "game.build",
      ];
      const CLOCK_MINUTES = Math.round((time - Date.now()) / 60_000);
      const server = start(process.execPath, args, { cwd: project, env: { ...env, CLOCK_MINUTES } });
      afterTest(() => server.end("SIGKILL"));
      await server.printed(/Metaroom serves/);
      return server;
    }
    return { url, serve };
  }

  it("passes its tests, its lint and its check", async () => {
    assert.match(await run(project, ["npm", "test"]), /pass [1-9]\d\b/);
    await run(project, ["npm", "run", "lint"]);
    await run(project, ["npm", "run", "check"]);
  });

  it("does not build a page that imports the payment provider's code", async () => {
    const main = readFileSync(join(project, "web/main.tsx"), "utf8");
    afterTest(() => writeFiles(project, { "web/main.tsx": main }));
    writeFiles(project, { "web/main.tsx": `import "../shop/payments.server.ts";\n${main}` });
    await assert.rejects(run(project, ["npm", "run", "build"]), /payments\.server\.ts/);
  });

  it("starts everything with npm run dev: the shop, signing in on a second device, and the console", async () => {
    const port = await freePort();
    const dev = await serving(project, [
      "npm",
      "run",
      "dev",
      "--",
      "--host",
      "127.0.0.1",
      "--port",
      `${port}`,
    ]);
    const url = `http://127.0.0.1:${port}/`;
    const phone = await enter(url, "Ann");
    const provider = await checkOut(phone);
    await press(provider, "Pay, and report it twice");
    await has(phone, "150 gems");
    await check(phone, "shop");
    await press(provider, "Refund");
    await phone.getByText("Refunded").waitFor();
    await has(phone, "50 gems");

    async function signIn(page) {
      await press(page, "Sign in");
      await type(page, "User name", "ann@example.test");
    }
    await accountOf(phone, "Ann").click();
    await signIn(phone);
    await phone.getByText("Your account is linked.").waitFor();
    await check(phone, "account");

    const laptop = await newPage();
    await laptop.goto(url);
    await type(laptop, "Your name", "ANN");
    await laptop.getByText("That name is taken.").waitFor();
    await check(laptop, "gate");
    await signIn(laptop);
    await press(laptop, "Play as Ann");
    await accountOf(laptop, "Ann").waitFor();
    await press(laptop, "Make a transfer code");
    const code = await laptop.getByRole("status").locator("code").textContent();

    const tablet = await newPage();
    await tablet.goto(url);
    await type(tablet, "A transfer code from your other device", code);
    await press(tablet, "Claim");
    await has(phone, "70 gems");

    const [, password] = await dev.printed(/with the password (\w+)/);
    const authorization = `Basic ${btoa(`admin:${password}`)}`;
    assert.equal((await fetch(new URL("admin/api/game", url), { headers: { authorization } })).status, 200);
  });

  it("lets two players found a guild, beat its boss, become friends and get the season's reward", async () => {
    const { url, serve } = await production();
    const endOfSeason = endOfWeek(weekOf(Date.now()) + 1);
    const server = await serve(endOfSeason - 3 * 86_400_000);
    const [ann, bob] = [
      await enter(url, "Ann"),
      await enter(url, "Bob", { viewport: { width: 1000, height: 660 } }),
    ];
    for (const page of [ann, bob])
      for (const cost of [20, 80]) await press(page, `Level up ${cost} gold Squire`);
    await check(bob, "heroes");

    await goTo(ann, "Guild");
    await type(ann, "Your guild's name", "Night Owls");
    await type(ann, "Say something", "<b>Join us!</b>");
    await goTo(bob, "Guild");
    await type(bob, "Find a guild by name", "night");
    await check(bob, "guilds");
    await press(bob, "Join Night Owls");
    await bob.getByRole("log").getByText("<b>Join us!</b>").waitFor();
    await press(ann, "Attack for 30");
    await bob.getByText("30 health left").waitFor();
    await check(ann, "boss");
    await press(bob, "Attack for 30");
    await ann.getByText("Deep Kraken, level 2").waitFor();

    async function claim(page, subject) {
      await goTo(page, "Inbox");
      await page
        .getByRole("listitem")
        .filter({ hasText: subject })
        .getByRole("button", { name: "Claim" })
        .click();
    }
    for (const page of [ann, bob]) {
      await claim(page, "Cave Troll is beaten");
      await has(page, "55 gems");
    }

    await goTo(ann, "Friends");
    await type(ann, "Player's name", "b");
    await press(ann, "Invite Bob");
    await goTo(bob, "Friends");
    await press(bob, "Accept Ann");
    await ann.getByText("Online", { exact: true }).waitFor();
    await check(ann, "friends");
    await bob.goto("about:blank");
    await ann.getByText("Away", { exact: true }).waitFor();

    // Both have 40 glory, and Ann had it first.
    await goTo(ann, "Season");
    await ann.getByText("You are in place 1.").waitFor();
    await ann
      .getByRole("listitem")
      .filter({ hasText: /Bob.*40 glory/ })
      .waitFor();
    await check(ann, "season");

    await server.end("SIGTERM");
    await serve(endOfSeason + 5 * 60_000);
    await bob.goto(url);
    await goTo(ann, "Inbox");
    await ann.getByText("You ended the week in place 1, with 40 glory.").waitFor();
    await check(ann, "inbox");
    for (const page of [ann, bob]) await claim(page, "Your season's reward");
    await has(ann, "355 gems");
    await has(bob, "155 gems");

    // Leaving by choice is no error.
    await goTo(bob, "Guild");
    bob.once("dialog", (dialog) => dialog.accept());
    await press(bob, "Leave");
    await bob.getByText("1 of 50 members").waitFor();
    assert.equal(await bob.locator(".toast").textContent(), "");
  });

  it("grants a purchase once when the server is killed between the payment and the grant", async () => {
    const { url, serve } = await production();
    const server = await serve();
    const ann = await enter(url, "Ann");
    const provider = await checkOut(ann);
    server.child.kill("SIGSTOP");
    await press(provider, "Pay, and report it twice");
    await provider.getByText("The payment is paid.").waitFor();
    await server.end("SIGKILL");

    const next = await serve();
    await until(async () => {
      await provider.reload();
      return provider.getByText("The payment is acknowledged.").isVisible();
    });
    // What the provider was told must be on the disk.
    await next.end("SIGKILL");
    await serve();
    await ann.reload();
    await ann.getByText("Paid", { exact: true }).waitFor();
    await has(ann, "150 gems");
  });
});
