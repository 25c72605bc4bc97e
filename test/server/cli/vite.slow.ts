import assert from "node:assert/strict";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
} from "node:fs";
import { join } from "node:path";
import { Client } from "@colyseus/sdk";
import { useBrowser } from "../../support/browser.ts";
import { afterTest, RUN_DIR } from "../../support/cleanup.ts";
import { examplesOf } from "../../support/doc-examples.ts";
import { SHOP, writeFiles } from "../../support/files.ts";
import { describeWith } from "../../support/needs.ts";
import { ROOT, start, startCli } from "../../support/process.ts";
import { until } from "../../support/until.ts";

const PROJECTS = realpathSync(mkdtempSync(join(RUN_DIR, "vite-")));
const VITE = join(ROOT, "node_modules/vite/bin/vite.js");
const ENV = { PORT: "", DATA_DIR: "", NO_COLOR: 1, NODE_ENV: undefined };

const BACKEND = `
  import { Room } from "@colyseus/core";
  import { defineBackend } from "metaroom";
  import { KEY } from "./payments/key.ts";
  const { MOTTO, MOCK_URL } = process.env;
  export default defineBackend({
    setup({ app, colyseus }) {
      app.post("/webhooks/payments", (request, response) => response.send(request.rawBody.toString("hex")));
      app.get("/shop", (_, response) => response.json({ pid: process.pid, motto: MOTTO, mock: MOCK_URL, key: KEY.length }));
      colyseus.define("chat", class extends Room {});
    },
  });`;
const SHOP_VIEW = `
  import { useState } from "react";
  import { PRICE } from "../rules/price.ts";
  export function Shop({ profile }) {
    const [bought, setBought] = useState(0);
    const buy = () => profile.commands.buy({ item: "sword" }).then(() => setBought(bought + 1));
    return <button onClick={buy}>Pay {PRICE} of {profile.state.gold}, bought {bought}</button>;
  }`;
const MAIN = `
  import { connect } from "metaroom/client";
  import { createRoot } from "react-dom/client";
  import game from "../game.ts";
  import { Shop } from "./shop.tsx";
  const session = (window.session = await connect(game));
  createRoot(document.querySelector("main")).render(<Shop profile={session.profile} />);`;
const config = (more = "") => `
  import react from "@vitejs/plugin-react";
  import metaroom from "metaroom/vite";
  const mock = {
    name: "mock",
    config: async () => void (process.env.MOCK_URL = "/mock"),
    configureServer: (vite) => () => vite.middlewares.use("/mock", (request, response) => request.pipe(response)),
  };
  export default { plugins: [react(), metaroom(), mock], ${more} };`;
const PROJECT = {
  "package.json": '{ "type": "module" }',
  ".env": "MOTTO=onward\nADMIN_PASSWORD=hunter2-hunter2-hunter2",
  "vite.config.ts": config(),
  "game.ts": `import { PRICE } from "./rules/price.ts";\n${SHOP.replace("-= 10", "-= PRICE")}`,
  "game.server.ts": BACKEND,
  "payments/key.ts": 'export const KEY = "hunter2";',
  "rules/price.ts": "export const PRICE = 10;",
  "web/index.html": '<main></main><script type="module" src="./main.tsx"></script>',
  "web/main.tsx": MAIN,
  "web/shop.tsx": SHOP_VIEW,
  "web/public/robots.txt": "Allow: /",
};

const project = (files = {}) => writeFiles(mkdtempSync(join(PROJECTS, "game-")), { ...PROJECT, ...files });
const vite = (cwd, ...args) => start(process.execPath, [VITE, ...args], { cwd, env: ENV });

async function ended(run, status) {
  assert.equal(await run.exited, status, run.output());
  return run.output();
}

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Metaroom as npm installs it: a copy, which Vite bundles ahead like any other package. */
function install() {
  const modules = join(PROJECTS, "node_modules");
  mkdirSync(modules);
  for (const name of readdirSync(join(ROOT, "node_modules")).filter((name) => !name.startsWith(".")))
    symlinkSync(join(ROOT, "node_modules", name), join(modules, name));
  for (const name of ["dist", "package.json"])
    cpSync(join(ROOT, name), join(modules, "metaroom", name), { recursive: true });
}

describeWith(["chromium"], "the Vite plug-in", () => {
  const newPage = useBrowser();
  before(install);

  describe("under vite", () => {
    let cwd, run, url;
    const shop = async () => (await fetch(`${url}/shop`)).json();

    async function save(changes, expected = /Reloaded shop/) {
      const from = run.output().length;
      writeFiles(cwd, changes);
      await until(() => expected.test(run.output().slice(from)));
    }

    before(async () => {
      cwd = project();
      run = vite(cwd, "--port", "0", "--host", "127.0.0.1");
      url = (await run.printed(/Local: +(\S+)\//))[1];
    });
    after(() => run.end("SIGTERM"));

    it("answers the game's routes at Vite's address, from the first request on", async () => {
      const { motto, mock } = await shop();
      assert.deepEqual([motto, mock], ["onward", "/mock"]);
      const body = Buffer.from([0xff, 0x20, 0x7b, 0x00, 0x0d, 0x0a]);
      const post = async (path, body) => (await fetch(url + path, { method: "POST", body })).text();
      assert.equal(await post("/webhooks/payments", body), body.toString("hex"));
      assert.equal(await post("/mock", "another plug-in"), "another plug-in");
      const authorization = `Basic ${btoa("admin:hunter2-hunter2-hunter2")}`;
      for (const path of ["/admin/", "/monitor/"]) {
        const page = await fetch(url + path, { headers: { authorization, accept: "text/html" } });
        assert.equal(page.status, 200);
        assert.doesNotMatch(await page.text(), /main\.tsx/);
      }
      assert.equal(await (await fetch(`${url}/robots.txt`)).text(), "Allow: /");
      assert.equal((await (await fetch(`${url}/nothing`)).json()).code, "NOT_FOUND");
      const client = new Client(url);
      client.auth.token = JSON.parse(await post("/auth/guest", "{}")).token;
      await (await client.joinOrCreate("chat")).leave();
    });

    it("updates the page in place, restarts for the rules, and plays on through a broken edit", async () => {
      const page = await newPage();
      const sockets = [];
      page.on("websocket", (socket) => sockets.push(socket.url()));
      await page.goto(url);
      await page.getByText("Pay 10 of 100, bought 0").click();
      await page.getByText("Pay 10 of 90, bought 1").waitFor();
      assert.ok(sockets.includes(`${url.replace("http", "ws")}/socket`));
      const stamp = () => page.evaluate("METAROOM_BUILD");
      const before = { ...(await shop()), stamp: await stamp() };
      assert.match(before.stamp, /^[0-9a-f]{12}$/);
      assert.equal(await page.evaluate("session.predicting"), true);

      writeFiles(cwd, { "web/shop.tsx": SHOP_VIEW.replace("Pay", "Spend") });
      await page.getByText("Spend 10 of 90, bought 1").waitFor();

      await save({ "rules/price.ts": "export const PRICE = ;" }, /price\.ts, line 1: .*still running/s);
      await page.locator("vite-error-overlay").getByText("rules/price.ts, line 1").first().waitFor();
      await page.keyboard.press("Escape");
      await page.getByText("Spend 10 of 90, bought 1").click();
      await page.getByText("Spend 10 of 80, bought 2").waitFor();
      assert.equal((await shop()).pid, before.pid);

      await save({ "rules/price.ts": "export const PRICE = 25;" });
      await page.getByText("Spend 25 of 80, bought 0").click();
      await page.getByText("Spend 25 of 55, bought 1").waitFor();
      assert.notEqual(await stamp(), before.stamp);
      assert.equal(await page.evaluate("session.predicting"), true);

      // The page stays as it is for a change of the backend, and its session finds the new server.
      await save({ "payments/key.ts": 'export const KEY = "hunter22";' });
      assert.equal((await shop()).key, 8);
      await page.getByText("Spend 25 of 55, bought 1").click();
      await page.getByText("Spend 25 of 30, bought 2").waitFor();
    });

    it("serves no file that is for the server only", async () => {
      writeFiles(cwd, { "game.build/compiled.mjs": "hunter2", "data/note.json": '"hunter2"' });
      writeFiles(cwd, { "web/public/a.server.txt": "hunter2", "web/b.server.ts": '"hunter2"' });
      const files = [".env", "game.server.ts", "payments/key.ts", "payments/key", "data/note.json"];
      const outside = [...files, "game.build/compiled.mjs"].flatMap((name) =>
        ["/@fs", "/@id/", ""].map((start) => `${start}${cwd}/${name}`),
      );
      for (const path of [...outside, "/a.server.txt", "/b.server.ts"])
        for (const query of ["", "?raw", "?import&raw", "?import&inline"])
          for (const dest of ["script", "document"]) {
            const answer = await fetch(url + path + query, { headers: { "sec-fetch-dest": dest } });
            const text = await answer.text();
            assert.ok(!answer.ok && !/hunter2|rawBody/.test(text), `${path}${query} as a ${dest}: ${text}`);
          }
    });

    it("shows an import of server-only code in the overlay", async () => {
      const secrets = 'import { implement } from "metaroom"; export const hunter2 = implement;';
      for (const [name, file, expected] of [
        ["named", "../game.server.ts", "game.server.ts is for the server only"],
        ["called", "../secrets.ts", "secrets.ts calls defineBackend or implement"],
      ]) {
        const html = `<script type="module">import * as all from "${file}"; console.log(all);</script>`;
        writeFiles(cwd, { "secrets.ts": secrets, [`web/${name}.html`]: html });
        const page = await newPage();
        await page.goto(`${url}/${name}.html`);
        const overlay = page.locator("vite-error-overlay");
        await overlay.getByText(expected).first().waitFor();
        assert.equal(await overlay.getByText(/hunter2|rawBody/).count(), 0);
        await page.close();
      }
    });

    it("replaces the server when Vite restarts, and ends it when Vite is killed", async () => {
      const first = await shop();
      await save({ ".env": "MOTTO=upward" }, /server restarted/);
      assert.equal(isAlive(first.pid), false);
      const second = await shop();
      assert.equal(second.motto, "upward");
      await run.end("SIGKILL");
      await until(() => !isAlive(second.pid));
    });
  });

  describe("under vite build", () => {
    function serve(cwd, game, env = {}) {
      const server = startCli(["serve", game], { cwd, env: { ...ENV, PORT: 0, ...env } });
      afterTest(() => server.end("SIGTERM"));
      return server;
    }

    it("writes a build that plays, and whose tabs notice newer rules", async () => {
      const cwd = project(examplesOf("guides/vite.md"));
      await ended(vite(cwd, "build"), 0);
      assert.deepEqual(
        readdirSync(cwd).filter((name) => /build|dist/.test(name)),
        ["game.build"],
      );
      const first = serve(cwd, "game.ts");
      const [, url, port] = await first.printed(/at (\S+:(\d+)) from the build in game\.build/);
      const page = await newPage();
      await page.goto(url);
      await page.getByText("Pay 10 of 100").click();
      await page.getByText("Pay 10 of 90").waitFor();
      assert.equal(await page.evaluate("session.predicting"), true);
      const script = await fetch(await page.evaluate("document.scripts[0].src"));
      assert.equal(script.headers.get("content-encoding"), "gzip");
      assert.equal(await (await fetch(`${url}/robots.txt`)).text(), "Allow: /");
      const old = {
        "/": await (await fetch(url)).text(),
        [new URL(script.url).pathname]: await script.text(),
      };
      await first.end("SIGINT");

      // A page that first connects after the deploy can only know by its stamp.
      writeFiles(cwd, { "rules/price.ts": "export const PRICE = 25;" });
      const second = serve(cwd, "game.ts", { PORT: port });
      await second.printed(/price\.ts has changed.*run vite build again.*without its page.*serves shop/s);
      await page.route(
        ({ pathname }) => pathname in old,
        (route) => {
          const { pathname } = new URL(route.request().url());
          return route.fulfill({
            body: old[pathname],
            contentType: pathname === "/" ? "text/html" : "text/javascript",
          });
        },
      );
      await page.reload();
      await page.getByText("Pay 10 of 90").waitFor();
      assert.equal(await page.evaluate("session.predicting"), false);
    });

    it("keeps a page where build.outDir says, and finds a game elsewhere", async () => {
      const cwd = project({
        "vite.config.ts": config('build: { outDir: "site" }').replace(
          "metaroom()",
          'metaroom({ game: "shop.ts" })',
        ),
        "shop.ts": 'export { default } from "./game.ts";',
      });
      const [, stamp] = /into shop\.build, with the rules (\w+) and no page/.exec(
        await ended(vite(cwd, "build"), 0),
      );
      const [script] = readdirSync(join(cwd, "site/assets"));
      assert.ok(readFileSync(join(cwd, "site/assets", script), "utf8").includes(stamp));
      assert.equal(existsSync(join(cwd, "shop.build/web")), false);
    });

    it("fails for a mistake in the config, and leaves nothing behind", async () => {
      const cwd = project({ "game.config.json": "{ nonsense" });
      assert.match(await ended(vite(cwd, "build"), 1), /game\.config\.json/);
      assert.deepEqual(
        readdirSync(cwd).filter((name) => name.includes("build")),
        [],
      );
    });

    it("says what to run in place of metaroom build and vite preview", async () => {
      const cwd = project();
      assert.match(await ended(startCli(["build"], { cwd }), 1), /Run "npx vite build" instead/);
      assert.match(await ended(vite(cwd, "preview"), 1), /Run: npx metaroom serve game\.build/);
    });
  });
});
