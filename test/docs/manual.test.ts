import assert from "node:assert/strict";
import { parseConfig } from "../../server/runtime/support/config.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { examplesOf, runExample } from "../support/doc-examples.ts";
import { join as joinGame, serve } from "../support/server.ts";
import { read } from "./support/pages.ts";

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
  it("starts a server from code, with a studio's login", async () => {
    setEnv("DATA_DIR", tempDir());
    await runExample("reference/api.md", "start.ts", { "game.ts": read("test/fixtures/shop.ts") });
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
