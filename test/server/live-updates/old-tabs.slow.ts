import assert from "node:assert/strict";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { useBrowser } from "../../support/browser.ts";
import { tempDir } from "../../support/cleanup.ts";
import { writeFiles } from "../../support/files.ts";
import { describeWith } from "../../support/needs.ts";
import { spawnServer } from "../../support/server.ts";

const rules = (price: number, itemFields = "") => `import { schema } from "@colyseus/schema";
import { defineEntity, defineGame, t } from "metaroom";
const Item = schema({ ${itemFields} name: t.string() }, "Item");
const profile = defineEntity("profile", {
  state: schema({ gold: t.int32().default(100), bag: t.array(Item) }, "Purse"),
  commands: (command) => ({
    buy: command({ run: ({ state }) => (state.bag.push({ name: "hat" }), (state.gold -= ${price})) }),
  }),
});
export default defineGame({ name: "hats", profile });`;

const PAGE = `import { connect } from "metaroom/client";
import game from "../game.js";
const session = await connect(game);
const [button, output] = document.body.children;
const errors = [];
const show = () => {
  const { status, predicting, pending, profile } = session;
  output.textContent = JSON.stringify({ status, predicting, pending, errors, ...profile.state });
};
session.on("error", ({ code }) => errors.push(code));
for (const event of ["status", "pending", "error", "rulesChanged"]) session.on(event, show);
session.profile.onChange(show);
button.onclick = () => session.profile.commands.buy();
show();`;

/** A project whose rules are a workspace package, linked as npm, pnpm and Yarn do it. */
function project() {
  const folder = writeFiles(tempDir(), {
    "package.json": '{ "type": "module" }',
    "game.js": 'export { default } from "hat-rules";',
    "rules/package.json": '{ "name": "hat-rules", "type": "module", "exports": "./index.js" }',
    "rules/index.js": rules(10),
    "web/index.html":
      '<body><button>Buy</button><output></output><script type="module" src="main.js"></script>',
    "web/main.js": PAGE,
  });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(join(folder, "rules"), join(folder, "node_modules/hat-rules"));
  return folder;
}

describeWith(["chromium"], "a page that is open during a deploy", () => {
  const newPage = useBrowser();

  async function shows(page, status, predicting, pending, gold, bag) {
    const text = JSON.stringify({ status, predicting, pending, errors: [], gold, bag });
    const isShown = (text) => document.querySelector("output").textContent === text;
    await page
      .waitForFunction(isShown, text)
      .catch(async () => assert.equal(await page.textContent("output"), text));
  }

  for (const [title, itemFields, reloadedHat] of [
    ["a price in a workspace package", "", { name: "hat" }],
    ["a price and a nested field", "level: t.uint8().default(1),", { level: 1, name: "hat" }],
  ]) {
    it(`plays on across a change of ${title}`, async () => {
      const folder = project();
      const server = await spawnServer(folder);
      const page = await newPage();
      const hat = { name: "hat" };
      await page.goto(server.url);
      await shows(page, "online", true, 0, 100, []);
      await page.click("button");
      await shows(page, "online", true, 0, 90, [hat]);

      await server.kill();
      await page.click("button");
      await shows(page, "offline", true, 1, 80, [hat, hat]);
      writeFiles(folder, { "rules/index.js": rules(5, itemFields) });
      await server.start();
      // The first thing that it learns is that its rules are stale, so the waiting command is no desync either.
      await shows(page, "online", false, 0, 85, [hat, hat]);
      await page.click("button");
      await shows(page, "online", false, 0, 80, [hat, hat, hat]);

      await page.reload();
      await shows(page, "online", true, 0, 80, Array(3).fill(reloadedHat));
    });
  }
});
