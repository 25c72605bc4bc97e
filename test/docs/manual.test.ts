import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseConfig } from "../../server/runtime/support/config.ts";
import { fields } from "../../server/settings/fields.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { examplesOf, runExample } from "../support/doc-examples.ts";
import { ROOT } from "../support/process.ts";
import { join as joinGame, serve } from "../support/server.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

function setEnv(name, value) {
  const before = process.env[name];
  process.env[name] = value;
  afterTest(() => (before === undefined ? delete process.env[name] : (process.env[name] = before)));
}

describe("The README", () => {
  it("has a game of 20 lines that its client example plays", async () => {
    assert.equal(examplesOf("../README.md")["game.ts"].trimEnd().split("\n").length, 20);
    const { default: game } = await runExample("../README.md", "game.ts");
    setEnv("GAME_URL", (await serve(game)).url);
    await runExample("../README.md", "play.ts");
  });
});

describe("The reference", () => {
  const reference = read("docs/reference/api.md");
  const missing = (names) => names.filter((name) => !reference.includes(`\`${name}\``));

  it("starts a server from code, with a studio's login", async () => {
    setEnv("DATA_DIR", tempDir());
    await runExample("reference/api.md", "start.ts", { "game.ts": read("test/fixtures/shop.ts") });
  });

  it("names every export, setting and error code", async () => {
    const entries = Object.keys(JSON.parse(read("package.json")).exports).filter(
      (entry) => !entry.endsWith(".json"),
    );
    for (const name of entries.map((entry) => join("metaroom", entry))) {
      assert.deepEqual(missing([name, ...Object.keys(await import(name))]), []);
    }
    assert.deepEqual(missing(Object.values(fields).map(({ name }) => name)), []);
    const codes = Array.from(read("shared/errors.ts").matchAll(/\| "(\w+)"/g), ([, code]) => code);
    assert.ok(codes.includes("DESYNC"));
    assert.deepEqual(missing(codes), []);
  });
});

describe("The page on config", () => {
  it("has a game whose config its script publishes and restores", async () => {
    const { default: game } = await runExample("guides/config.md", "game.ts");
    const file = JSON.parse(/^```json\n(.*?)^```/ms.exec(read("docs/guides/config.md"))[1]);
    setEnv("ADMIN_PASSWORD", "the admin's password");
    setEnv("GAME_URL", (await serve(game, { config: file })).url);
    await runExample("guides/config.md", "publish.ts");
  });

  it("shows the error that its wrong config gives", async () => {
    const { default: game } = await runExample("guides/config.md", "game.ts");
    const [, wrong, message] = /With `(.*?)`.*?```text\n(.*?)\n```/s.exec(read("docs/guides/config.md"));
    assert.throws(() => parseConfig(game, JSON.parse(wrong), "game.config.json"), { message });
  });
});

describe("The page on indexes", () => {
  it("has a game whose indexes its script reads", () => runExample("guides/indexes.md", "play.ts"));
});

describe("The page on the admin API", () => {
  it("has a script in which a support agent finds a player and changes her name", async () => {
    const { default: game } = await runExample("guides/indexes.md", "game.ts");
    setEnv("ADMIN_PASSWORD", "the admin's password");
    const server = await serve(game);
    setEnv("GAME_URL", server.url);
    await (await joinGame(game, server)).profile.commands.rename("Ann");
    await runExample("reference/admin-api.md", "support.ts");
  });
});

describe("The manual", () => {
  it("links only to pages, headings and source files that exist", () => {
    const slug = (heading) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-");
    const broken = PAGES.flatMap((page) => {
      const links = Array.from(read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)).filter(
        ([, file, anchor]) => {
          const target = file ? join(dirname(page), file) : page;
          if (!existsSync(join(ROOT, target))) return true;
          return (
            anchor &&
            !Array.from(read(target).matchAll(/^#+ (.*)$/gm)).some(([, heading]) => slug(heading) === anchor)
          );
        },
      );
      const sources = Array.from(
        read(page).matchAll(/`((?:shared|client|rooms|server|loadtest|games)\/[\w./-]+\.ts)`/g),
      );
      return [...links, ...sources.filter(([, file]) => !existsSync(join(ROOT, file)))].map(
        ([text]) => `${page}: ${text}`,
      );
    });
    assert.deepEqual(broken, []);
  });
});
