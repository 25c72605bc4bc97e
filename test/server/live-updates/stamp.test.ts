import assert from "node:assert/strict";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { loadGame } from "metaroom/server";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { runExample } from "../../support/doc-examples.ts";
import { SHOP, writeFiles } from "../../support/files.ts";

const GAME = `import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { price } from "prices";
const commands = (command) => ({ buy: command({ run: ({ state }) => (state.gold -= price) }) });
const profile = defineEntity("profile", { state: schema({ gold: t.int32() }, "Purse"), commands });
export default defineGame({ name: "shop", profile });`;

const ESM = '{ "type": "module", "exports": "./index.js" }';

/** The stamp of a game in a folder of its own, whose price comes from a package with these files. */
async function stampWith(files: Record<string, string>, at = "node_modules/prices") {
  const folder = writeFiles(tempDir(), { "game.mjs": GAME });
  writeFiles(join(folder, at), { "package.json": ESM, ...files });
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  if (at !== "node_modules/prices") symlinkSync(join(folder, at), join(folder, "node_modules/prices"));
  return (await loadGame(folder)).build;
}

describe("the stamp of a game's rules", () => {
  const priced = (price, more = "") => ({ "index.js": `export const price = ${price}; ${more}` });

  for (const at of ["node_modules/prices", "packages/prices"]) {
    it(`changes with a price in ${at}`, async () => {
      assert.notEqual(await stampWith(priced(10), at), await stampWith(priced(5), at));
    });
  }

  it("changes with a file that a package's own dependency reads", async () => {
    const files = (price) => ({
      "index.js": 'import table from "table"; export const { price } = table;',
      "node_modules/table/package.json": "{}",
      "node_modules/table/index.js": 'module.exports = require("./table.json");',
      "node_modules/table/table.json": JSON.stringify({ price }),
    });
    assert.notEqual(await stampWith(files(10)), await stampWith(files(5)));
  });

  it("leaves out, with a warning, a package that Node runs and no bundler can", async () => {
    const warnings = [];
    const { emitWarning } = process;
    process.emitWarning = (warning) => void warnings.push(warning);
    afterTest(() => (process.emitWarning = emitWarning));
    const files = { "package.json": "{}", "index.js": "with (Math) exports.price = floor(10.5);" };
    assert.match(await stampWith(files), /^[0-9a-f]{12}$/);
    assert.match(warnings.join(), /will not notice a change in the packages.*prices\/index\.js, line 1/);
  });

  it("reaches another bundler as docs/guides/live-updates.md shows", async () => {
    const { define } = await runExample("guides/live-updates.md", "stamp.ts", { "game.ts": SHOP });
    assert.match(define.GAME_BUILD, /^"[0-9a-f]{12}"$/);
  });

  it("ignores comments, files that the rules do not import, and where the package lies", async () => {
    const other = { ...priced(10, "/*! A comment */"), "other.js": "export const unused = 1;" };
    assert.equal(await stampWith(priced(10)), await stampWith(other, "packages/prices"));
  });

  it("is made for a package with an optional dependency, a native module and server-only files", async () => {
    const files = (price) => ({
      "package.json": "{}",
      "index.js": `exports.price = require("./price.server.js");
        exports.later = () => [require("not-installed"), require("./fast.node"), require("node:fs")];`,
      "price.server.js": `module.exports = ${price};`,
      "fast.node": "\0",
    });
    const stamp = await stampWith(files(10));
    assert.equal(await stampWith(files(10), "packages/prices"), stamp);
    assert.notEqual(await stampWith(files(5)), stamp);
  });
});
