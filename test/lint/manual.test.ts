import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { ESLint } from "eslint";
import metaroom from "metaroom/eslint";

describe("docs/guides/determinism.md", () => {
  const page = readFileSync(new URL("../../docs/guides/determinism.md", import.meta.url), "utf8");
  const [game, mended, setUp] = [...page.matchAll(/```js\n(.*?)```/gs)].map((match) => match[1]);
  let lint;

  before(async () => {
    const urlOf = (name) => pathToFileURL(createRequire(import.meta.url).resolve(name));
    const code = setUp.replace(/from "(.*)"/g, (_, name) => `from "${urlOf(name)}"`);
    const { default: overrideConfig } = await import(`data:text/javascript,${encodeURIComponent(code)}`);
    const eslint = new ESLint({ overrideConfigFile: true, overrideConfig });
    lint = async (text, filePath) =>
      (await eslint.lintText(text, { filePath }))[0].messages.map(({ line, ruleId }) => [line, ruleId]);
  });

  it("flags the lines that the example marks", async () => {
    const marked = game
      .split("\n")
      .flatMap((text, at) => text.match(/metaroom\/no-.*/)?.map((id) => [at + 1, id]) ?? []);
    assert.equal(marked.length, 2);
    for (const file of ["game.js", "game.ts"]) assert.deepEqual(await lint(game, file), marked);
  });

  it("accepts the mended handler", async () => {
    assert.deepEqual(await lint(game.replace(/run\(.*?\n {6}},/s, mended), "game.js"), []);
  });

  it("checks further rule files whole", async () => {
    assert.deepEqual(await lint("Math.random();", "logic/dice.ts"), [[1, "metaroom/no-random"]]);
  });

  it("lists every rule", () => {
    for (const name of Object.keys(metaroom.rules)) assert.ok(page.includes(`| \`metaroom/${name}\``), name);
  });
});
