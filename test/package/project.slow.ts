import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { STOP_MS } from "../../server/cli/instance.ts";
import { SHUTDOWN_DELAY_MS } from "../../server/http/health.ts";
import { startGate } from "../client/transports-gate.ts";
import { assertAccessible } from "../support/accessibility.ts";
import { useBrowser } from "../support/browser.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { examplesIn } from "../support/doc-examples.ts";
import { writeFiles } from "../support/files.ts";
import { describeWith } from "../support/needs.ts";
import { freePort } from "../support/ports.ts";
import { ROOT } from "../support/process.ts";
import { until } from "../support/until.ts";
import { buildImage, readCompose } from "./containers.ts";
import { INSTALL_MS, installed, run, SCRATCH, serving } from "./npm.ts";

describeWith(["chromium"], "a project made by the packed metaroom init", function () {
  this.timeout(INSTALL_MS);
  const newPage = useBrowser();
  const project = join(SCRATCH, "my-game");

  before(async () => {
    await run(await installed(), ["npx", "metaroom", "init", "../my-game"]);
    await run(project, ["npm", "install"]);
  });

  async function assertChecksPass(tests: number) {
    assert.match(await run(project, ["npm", "test"]), new RegExp(`pass ${tests}\\b`));
    await run(project, ["npm", "run", "lint"]);
  }

  it("passes its tests and its lint, with a build in its folder", async () => {
    await run(project, ["npm", "run", "build"]);
    await assertChecksPass(2);
  });

  it("fails its lint when a rule reads the clock", async () => {
    const rules = readFileSync(join(project, "game.ts"), "utf8");
    afterTest(() => writeFiles(project, { "game.ts": rules }));
    writeFiles(project, { "game.ts": rules.replace("random.int(1, 3)", "Date.now()") });
    await assert.rejects(run(project, ["npm", "run", "lint"]), /metaroom\/no-clock/);
  });

  for (const isBlocked of [false, true]) {
    it(`is played in a browser ${isBlocked ? "with WebSockets blocked" : "over a WebSocket"}`, async () => {
      const { url } = await serving(project, ["npm", "start"]);
      const page = await newPage();
      const gate = await startGate(Number(new URL(url).port), isBlocked ? "refuse" : "pass");
      await page.goto(gate.url);
      await page.getByRole("button", { name: "Buy a pick" }).click();
      await page.getByText("That costs 10 gold.").waitFor();
      await page.getByText(/^Player id: \S+$/).waitFor();
      if (!isBlocked) await assertAccessible(page);
      for (let digs = 0; digs < 10; digs++) await page.getByRole("button", { name: "Dig" }).click();
      await page.getByRole("button", { name: "Buy a pick" }).click();
      await page.getByText("Saved").waitFor();
      const gold = await page.locator("#gold").textContent();

      await page.reload();
      await page.getByText("Saved").waitFor();
      assert.deepEqual(await page.locator("output").allTextContents(), [gold, "2"]);
      assert.ok(isBlocked ? gate.upgrades === 0 && gate.polls > 0 : gate.upgrades > 0);
    });
  }

  it("runs under PM2", async () => {
    const env = { PM2_HOME: tempDir(), DATA_DIR: tempDir(), PORT: await freePort() };
    const pm2 = (...args) => run(project, ["node", join(ROOT, "node_modules/pm2/bin/pm2"), ...args], env);
    afterTest(() => pm2("kill"));
    await pm2("start", "ecosystem.config.js");
    const page = await until(() => fetch(`http://127.0.0.1:${env.PORT}`).catch(() => undefined));
    assert.match(await page.text(), /<title>my-game/);
  });

  describeWith(["mongod", "redis"], "its Dockerfile and compose file, run as plain commands", () => {
    it("make an image with no secret and no source, which plays on a replica set and stops in order", async () => {
      const secrets = [".env", ".env.production", "tls.key", "data/jwt-secret", "backup.jsonl"];
      writeFiles(project, Object.fromEntries(secrets.map((name) => [name, "# secret"])));
      afterTest(() => secrets.forEach((name) => rmSync(join(project, name))));
      const image = await buildImage(project);
      assert.deepEqual(
        secrets.filter((name) => existsSync(join(image.stages.build.folder, name))),
        [],
      );
      assert.deepEqual(readdirSync(image.folder).sort(), [
        "data",
        "game.build",
        "node_modules",
        "package.json",
      ]);
      assert.ok(!existsSync(join(image.folder, "node_modules/typescript-eslint")));
      assert.deepEqual([image.uid, image.env.HOST], [1000, "0.0.0.0"]);

      const compose = await readCompose(project, image, { JWT_SECRET: crypto.randomUUID() });
      const { game, mongo, redis } = compose.services;
      assert.deepEqual([game.init, mongo.ports, redis.ports], [true, undefined, undefined]);
      assert.match(game.environment.JWT_SECRET, /^\$\{JWT_SECRET:\?/);
      assert.ok(Number.parseInt(game.stop_grace_period) * 1000 > SHUTDOWN_DELAY_MS + STOP_MS);
      await Promise.all([compose.startMongo(), compose.startRedis()]);
      for (const time of ["first", "again"]) {
        const setUp = compose.exec("replica-set");
        assert.equal(await setUp.exited, 0, `${time}: ${setUp.output()}`);
      }

      const isHealthy = async () => (await compose.exec("game", image.healthCheck).exited) === 0;
      assert.equal(await isHealthy(), false);
      const server = compose.exec("game");
      await server.printed(/"store":"mongodb".*from the build in game\.build/s);
      assert.equal(await isHealthy(), true);
      const page = await newPage();
      await page.goto(compose.url);
      await page.getByRole("button", { name: "Dig" }).click();
      await page.locator("#gold").getByText(/[1-3]/).waitFor();
      await page.getByText("Saved").waitFor();
      assert.equal(await server.end("SIGTERM"), 0);
      assert.match(server.output(), /"delayMs":5000,.*No longer ready/);
      assert.doesNotMatch(server.output(), /"level":[456]0|stale/);
      const backup = compose.exec("game", [...image.command.slice(0, 2), "export", "game.build", "-"]);
      await backup.printed(/"gold":[1-3]\b/);
    });
  });

  // Mocha runs a suite's own tests before its inner suites, and this must be the last, since it replaces the game.
  describe("after the tutorial's edits", () => {
    it("becomes the tutorial's garden for two players under npm run dev", async () => {
      const tutorial = readFileSync(join(ROOT, "docs/tutorial.md"), "utf8");
      const [alone, shared] = tutorial.split("## 5. Add something to share").map(examplesIn);
      const { "game.ts": rules, ...rest } = alone;
      const dev = await serving(project, ["npm", "run", "dev"]);
      const page = await newPage();
      await page.goto(dev.url);
      await page.getByText("Saved").waitFor();
      writeFiles(project, { "game.ts": rules });
      await page.getByText(/web\/main\.ts, line \d+: .*PICK_PRICE/).waitFor();

      writeFiles(project, rest);
      await page.getByText("The bed is empty.").waitFor();
      await page.getByRole("button", { name: "Plant" }).click();
      await page.getByText("Planted.").waitFor();
      const coins = await until(async () => {
        await page.getByRole("button", { name: "Harvest" }).click();
        const shown = await page.locator("#coins").textContent();
        return Number(shown) >= 4 && shown;
      });

      const reloaded = page.waitForEvent("load");
      writeFiles(project, { "game.ts": rules.replace("3000", "1000") });
      await reloaded;
      await page.locator("#coins").getByText(coins).waitFor();

      writeFiles(project, {
        ...shared,
        "web/index.html": alone["web/index.html"].replace("</main>", `${shared["web/index.html"]}</main>`),
        "web/main.ts": alone["web/main.ts"] + shared["web/main.ts"],
      });
      // The basket's count shows only once a page has all three new files, and its buttons work.
      const shows = (player: Page, own: number, inBasket: number) =>
        Promise.all([
          player.locator(`#coins:text-is("${own}")`).waitFor(),
          player.locator(`#basket:text-is("${inBasket}")`).waitFor(),
        ]);
      await shows(page, Number(coins), 0);
      const friend = await newPage();
      await friend.goto(dev.url);
      await shows(friend, 3, 0);

      // A page predicts its own move, so it is the other page that proves the server has stored it.
      await page.getByRole("button", { name: "Give a coin" }).click();
      await shows(friend, 3, 1);
      await friend.getByRole("button", { name: "Take a coin" }).click();
      await shows(page, Number(coins) - 1, 0);
      await friend.getByRole("button", { name: "Take a coin" }).click();
      await friend.getByText("The basket is empty.").waitFor();
      await shows(friend, 4, 0);
      await assertChecksPass(2);
    });
  });
});
