import assert from "node:assert/strict";
import fs from "node:fs";
import { join as joinPath } from "node:path";
import { defineGame } from "metaroom";
import shop from "../../fixtures/shop.ts";
import { afterTest, RUN_DIR, tempDir } from "../../support/cleanup.ts";
import { SHOP, writeFiles } from "../../support/files.ts";
import { freePort } from "../../support/ports.ts";
import { CLI, ROOT, start, startCli } from "../../support/process.ts";
import { join } from "../../support/server.ts";
import { until } from "../../support/until.ts";
import { linesOf } from "../watchdog/logs.ts";

const SECRET = "only the server knows";
const SCRATCH = fs.realpathSync(fs.mkdtempSync(joinPath(RUN_DIR, "built game ")));

const FILES = {
  "game.ts": `import { PRICE } from "@studio/prices"; import { spin } from "./rules/spin.ts";
${SHOP.replace("-= 10", "-= PRICE")
  .replace("rollDie:", 'hang: command({ mode: "server", run: () => spin() }),\nrollDie:')
  .replace('name: "shop"', 'name: "shop", config: z.object({ tax: z.number() })')}`,
  "rules/spin.ts": "export function spin(): void {\n\n  for (;;);\n}",
  "packages/prices/package.json": '{ "name": "@studio/prices", "type": "module", "exports": "./index.ts" }',
  "packages/prices/index.ts": "export const PRICE: number = 10;",
  "node_modules/plain/package.json": '{ "name": "plain" }',
  "node_modules/plain/deep/word.js": 'module.exports = "deep";',
  "old.cjs": 'module.exports = require("node:path").basename(__filename);',
  "game.server.ts": `import { readFileSync } from "node:fs";
import { matchMaker } from "@colyseus/core";
import express from "express";
import { defineBackend } from "metaroom";
import { startServer } from "metaroom/server";
import mongoose from "mongoose";
import word from "plain/deep/word";
import game from "./game.ts";
import old from "./old.cjs";
if (!process.env.SHOP_KEY) throw new Error("SHOP_KEY is not set");
const stack = (): string => new Error("${SECRET}").stack!;
export default defineBackend({
  setup({ app }) {
    app.get("/report", async (_request, response) => {
      response.json({
        stack: stack(),
        beside: readFileSync(new URL("words.txt", import.meta.url), "utf8"),
        modules: [word, old],
        colyseus: "meta" in matchMaker.getAllHandlers(),
        express: express.request.isPrototypeOf(_request),
        mongoose: mongoose === require("mongoose"),
        server: await startServer({ game }).catch((error: Error) => error.message),
      });
    });
  },
});
import { createRequire } from "node:module";
const require = createRequire(import.meta.url);`,
  "words.txt": "beside the source",
  "game.config.json": '{ "tax": 3 }',
  "web/index.html": '<script type="module" src="./main.ts"></script>',
  "web/main.ts": 'import { connect } from "metaroom/client"; import game from "../game.ts"; connect(game);',
  "web/art/logo.svg": "<svg/>",
  "web/odds.server.js": SECRET,
  "web/.env": SECRET,
};

/** Links to this checkout's packages. Metaroom is a copy, so that it too finds only these. */
function install(folder, { without = /^$/ } = {}) {
  const modules = joinPath(folder, "node_modules");
  for (const name of ["dist", "package.json"])
    fs.cpSync(joinPath(ROOT, name), joinPath(modules, "metaroom", name), { recursive: true });
  for (const name of fs.readdirSync(joinPath(ROOT, "node_modules")))
    if (!without.test(name)) fs.symlinkSync(joinPath(ROOT, "node_modules", name), joinPath(modules, name));
  return CLI.replace(ROOT, `${modules}/metaroom/`);
}

async function ended(started) {
  afterTest(() => started.end("SIGKILL"));
  return { status: await started.exited, output: started.output() };
}

async function serving(started) {
  afterTest(() => started.end("SIGKILL"));
  const [, url] = await started.printed(/Metaroom serves \S+ at (\S+)\s/);
  const text = async (path, headers = {}) => (await fetch(url + path, { headers })).text();
  return { ...started, url, text };
}

describe("a build, with the sources gone and no compiler installed", () => {
  const [source, host] = [joinPath(SCRATCH, "source"), joinPath(SCRATCH, "host")];
  const env = { PORT: 0, DATA_DIR: "", SHOP_KEY: "set", ADMIN_PASSWORD: "password" };
  let cli, stamp;
  const metaroom = (args, more = {}) =>
    start(process.execPath, [cli, ...args], { cwd: host, env: { ...env, ...more } });

  before(async () => {
    writeFiles(source, FILES);
    const compiler = install(source);
    fs.mkdirSync(joinPath(source, "node_modules/@studio"));
    fs.symlinkSync("../../packages/prices", joinPath(source, "node_modules/@studio/prices"));
    const script =
      'console.log((await (await import("metaroom/server")).loadGame(".")).build); process.exit()';
    const loading = start(process.execPath, ["--input-type=module", "-e", script], { cwd: source, env });
    assert.equal(await loading.exited, 0, loading.output());
    stamp = loading.output().trim();
    // With no SHOP_KEY: a build does not run the backend.
    const building = start(process.execPath, [compiler, "build"], { cwd: source });
    assert.equal(await building.exited, 0, building.output());
    assert.equal(building.output(), `Built shop into game.build, with the rules ${stamp}.\n`);
    for (const name of ["game.build", "words.txt", "node_modules/plain"])
      fs.cpSync(joinPath(source, name), joinPath(host, name), { recursive: true });
    fs.rmSync(source, { recursive: true });
    cli = install(host, { without: /^(@?esbuild|tsx|typescript)$/ });
  });

  it("serves the game, its page, its backend and the admin page, and names the source in errors", async () => {
    const server = await serving(metaroom(["serve", "game.ts"], { HANDLER_TIMEOUT_MS: 1000 }));
    assert.match(server.output(), / from the build in game\.build\n/);
    assert.doesNotMatch(server.output(), /stale/);
    assert.ok((await server.text("/main.ts")).includes(`"${stamp}"`));
    assert.equal(await server.text("/art/logo.svg"), "<svg/>");
    const admin = { authorization: `Basic ${btoa("admin:password")}` };
    assert.match(await server.text("/admin/script.js", admin), /^(?!.*^import ).*hashchange/ms);
    assert.match(await server.text("/admin/style.css", admin), /^(?!.*@import).*\.uplot.*\.badge/s);

    const { stack, server: second, ...report } = JSON.parse(await server.text("/report"));
    assert.ok(stack.includes(`at stack (${joinPath(host, "game.server.ts")}:11:`), stack);
    assert.match(second, /runs a server already/);
    assert.deepEqual(report, {
      ...{ beside: "beside the source", modules: ["deep", "old.cjs"] },
      ...{ colyseus: true, express: true, mongoose: true },
    });

    for (const path of [
      ...["/main.ts", "/main.js.map", "/odds.server.js", "/.env", "/compiled.server.mjs", "/game.server.ts"],
      ...["/..%2Fcompiled.server.mjs", "/game.build/compiled.server.mjs"],
    ])
      assert.ok(!(await server.text(path)).includes(SECRET), path);
    assert.equal((await fetch(`${server.url}/bundles.server.json`)).status, 404);

    const tab = shop.profile.extend({
      commands: (command) => ({ hang: command({ mode: "server", run() {} }) }),
    });
    const game = defineGame({ name: "shop", profile: tab });
    const session = await join(game, server, { build: stamp });
    assert.equal(await session.profile.commands.buy({ item: "map" }), 90);
    assert.equal(session.predicting, true);
    assert.equal(session.config.tax, 3);
    await assert.rejects(session.profile.commands.hang(), { code: "HANDLER_TIMEOUT" });
    const { at } = await until(() => linesOf(server, /is being stopped/).find(({ at }) => at));
    assert.equal(at, joinPath(host, "rules/spin.ts:3"));

    const runs = await Promise.all(
      [["export", "game.build", "-"], ["check"], ["replay"], ["check", "--update"]].map((args) =>
        ended(metaroom(args)),
      ),
    );
    assert.deepEqual(
      runs.map(({ status }) => status),
      [0, 0, 0, 1],
      JSON.stringify(runs),
    );
    assert.match(runs[0].output, /Exported 1 entities/);
    assert.match(runs[1].output, /No danger/);
    assert.match(runs[2].output, /hang/);
    assert.match(runs[3].output, /A build's snapshot is a copy/);
  });

  it("is what PM2 starts", async () => {
    const apps = 'exports.apps = require("metaroom/pm2").pm2Apps({ folder: __dirname });';
    writeFiles(host, { "ecosystem.config.cjs": apps });
    const own = { ...env, PM2_HOME: tempDir(), DATA_DIR: tempDir(), PORT: await freePort() };
    const pm2 = (...args) =>
      start(process.execPath, [`${ROOT}node_modules/pm2/bin/pm2`, ...args], { cwd: host, env: own });
    afterTest(() => pm2("kill").exited);
    const starting = pm2("start", "ecosystem.config.cjs");
    assert.equal(await starting.exited, 0, starting.output());
    const logo = await until(() => fetch(`http://127.0.0.1:${own.PORT}/art/logo.svg`).catch(() => undefined));
    assert.equal(await logo.text(), "<svg/>");
  });

  it("names the source of a backend that fails to load", async () => {
    const { output } = await ended(metaroom(["serve", "game.build"], { SHOP_KEY: "" }));
    assert.equal(output, "metaroom serve: game.server.ts, line 10: SHOP_KEY is not set. Correct that.\n");
  });

  it("cannot start from source there, and says why", async () => {
    const { status, output } = await ended(metaroom(["serve", writeFiles(tempDir(), { "game.ts": SHOP })]));
    assert.equal(status, 1);
    assert.match(output, /The compiler does not load \(.*esbuild.*metaroom build/);
  });
});

describe("metaroom build", () => {
  const PAGE = { "game.ts": SHOP, "web/index.html": "<p>One" };
  const build = (cwd, ...args) => ended(startCli(["build", ...args], { cwd }));
  const serve = (cwd, path) => startCli(["serve", path], { cwd, env: { PORT: 0, DATA_DIR: tempDir() } });

  it("leaves a stale build aside unless it is named, and says so either way", async () => {
    const cwd = writeFiles(tempDir(), PAGE);
    await build(cwd);
    assert.match((await serving(serve(cwd, "."))).output(), /from the build in game\.build/);
    writeFiles(cwd, { "web/index.html": "<p>Two" });
    const [found, named] = await Promise.all([serving(serve(cwd, ".")), serving(serve(cwd, "game.build"))]);
    assert.deepEqual([await found.text("/"), await named.text("/")], ["<p>Two", "<p>One"]);
    await found.printed(
      /The build in game\.build is stale: web.index\.html has changed\. Compiling the source/,
    );
    await named.printed(/The build in game\.build is stale: web.index\.html has changed\. It runs as it is/);
  });

  it("refuses to start from half a build", async () => {
    const cwd = writeFiles(tempDir(), { "game.build/web/index.html": "" });
    assert.deepEqual(await ended(serve(cwd, ".")), {
      status: 1,
      output:
        "metaroom serve: The build in game.build is incomplete: metaroom-build.json is missing or cut short. Run metaroom build again.\n",
    });
  });

  it("replaces its last build whole, and keeps it when the next one fails", async () => {
    const cwd = writeFiles(tempDir(), { ...PAGE, "web/old.txt": "" });
    await build(cwd, "--out", "out/1");
    fs.rmSync(joinPath(cwd, "web/old.txt"));
    assert.equal((await build(cwd, "--out", "out/1")).status, 0);
    const listing = () => fs.readdirSync(joinPath(cwd, "out"), { recursive: true }).sort();
    const built = listing();
    assert.ok(built.includes("1/web/index.html") && !built.includes("1/web/old.txt"));
    writeFiles(cwd, { "game.server.ts": '\nimport "not-installed";' });
    const { status, output } = await build(cwd, "--out", "out/1");
    assert.deepEqual([status, listing()], [1, built]);
    assert.match(output, /game\.server\.ts, line 2: Could not resolve "not-installed"/);
  });

  it("fails if a source changes while it runs", async () => {
    const saving = 'import fs from "node:fs"; fs.appendFileSync("game.ts", "// saved");';
    const { status, output } = await build(writeFiles(tempDir(), { "game.ts": `${saving}\n${SHOP}` }));
    assert.deepEqual([status, /game\.ts changed while the build ran/.test(output)], [1, true], output);
  });

  it("writes over nothing else, and not where players could read it", async () => {
    const cwd = writeFiles(tempDir(), { ...PAGE, "site/web/mine.txt": "" });
    const outputs = await Promise.all(
      [".", "site", "web/out", "game.ts"].map((out) => build(cwd, "--out", out)),
    );
    assert.deepEqual(
      outputs.map(({ status }) => status),
      [1, 1, 1, 1],
    );
    assert.match(outputs[1].output, /Nothing was written, since that would delete site.web\./);
    assert.match(outputs[2].output, /within the page's folder/);
    assert.match(outputs[3].output, /Cannot write the build to game\.ts/);
    assert.equal(fs.readdirSync(cwd, { recursive: true }).length, 6);
  });
});
