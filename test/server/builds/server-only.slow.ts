import assert from "node:assert/strict";
import { cpSync, mkdirSync, mkdtempSync, realpathSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import metaroom from "metaroom/vite";
import { build } from "vite";
import { projectFiles } from "../../../server/cli/init/project.ts";
import { templateNamed } from "../../../server/cli/init/templates.ts";
import { buildPage } from "../../../server/start/page.ts";
import { RUN_DIR } from "../../support/cleanup.ts";
import { SHOP, writeFiles } from "../../support/files.ts";
import { ROOT } from "../../support/process.ts";

const PROJECTS = realpathSync(mkdtempSync(join(RUN_DIR, "pages-")));
const BACKEND =
  'import { defineBackend } from "metaroom"; export default defineBackend({ login: () => "hunter2" });';
const BY_NAME = /game\.server\.ts is for the server only/;
const BY_CALL = /secrets\.ts calls defineBackend or implement, and players would receive it/;
const USE = 'import secrets from "./secrets.ts"; console.log(secrets);';
const LOCAL = 'import { startLocal } from "metaroom/local"; import game from "./game.ts";';

function project(main, files = {}) {
  return writeFiles(mkdtempSync(join(PROJECTS, "page-")), {
    "index.html": '<script type="module" src="./main.ts"></script>',
    "main.ts": main,
    "game.ts": SHOP,
    "game.server.ts": BACKEND,
    "secrets.ts": BACKEND,
    ...files,
  });
}

const withVite = (root, options = {}) =>
  build({
    root,
    configFile: false,
    logLevel: "silent",
    plugins: [metaroom()],
    ...options,
    build: { write: false, minify: false, ...options.build },
  });

describe("server-only code in a page", () => {
  before(() => {
    mkdirSync(join(PROJECTS, "node_modules"));
    for (const name of ["dist", "package.json"])
      cpSync(join(ROOT, name), join(PROJECTS, "node_modules/metaroom", name), { recursive: true });
    for (const name of ["@colyseus", "croner", "zod", "msgpackr"])
      symlinkSync(join(ROOT, "node_modules", name), join(PROJECTS, "node_modules", name));
  });

  for (const [bundler, bundle] of Object.entries({
    "Vite with the plug-in": withVite,
    "Metaroom's bundler": (root) => buildPage(root, { build: "", minify: false }),
  })) {
    for (const [title, expected, main, secrets = BACKEND] of [
      ["game.server.ts", BY_NAME, 'import "./game.server.ts";'],
      ["game.server.ts as text", BY_NAME, 'import text from "./game.server.ts?raw"; alert(text);'],
      ["a backend under another name", BY_CALL, USE],
      ["a backend that is loaded on demand", BY_CALL, 'onclick = () => import("./secrets.ts");'],
      [
        "a call through a namespace",
        BY_CALL,
        USE,
        'import * as m from "metaroom"; export default m.defineBackend({});',
      ],
      [
        "implement under an alias",
        BY_CALL,
        USE,
        'import { implement as i } from "metaroom"; export default i({}, {});',
      ],
    ]) {
      it(`fails in ${bundler}: ${title}`, () =>
        assert.rejects(bundle(project(main, { "secrets.ts": secrets })), expected));
    }

    for (const [title, main] of [
      [
        "the backend's types",
        'import type B from "./game.server.ts"; import game from "./game.ts"; alert(game);',
      ],
      [
        "all of Metaroom's exports",
        'import * as m from "metaroom"; import { z } from "zod"; window.all = [m, z];',
      ],
      ["a backend for the local engine", `${LOCAL} ${USE} startLocal(game, { backend: secrets });`],
    ]) {
      it(`passes in ${bundler}: ${title}`, () => bundle(project(main)));
    }
  }

  it("fails in Vite in a worker, and passes in a build for the server", async () => {
    const worker = 'new Worker(new URL("./game.server.ts", import.meta.url), { type: "module" });';
    await assert.rejects(withVite(project(worker)), BY_NAME);
    await withVite(project(""), { build: { ssr: "game.server.ts" } });
  });

  it("fails in Vite without the plug-in, and in Metaroom's bundler, in a project from metaroom init", async () => {
    const files = { "package.json": projectFiles(templateNamed(), "shop", "^1").get("package.json") };
    await withVite(project('import game from "./game.ts"; alert(game);', files), { plugins: [] });
    for (const path of ["./game.server.ts", "./game.server"]) {
      const root = project(`import "${path}";`, files);
      await assert.rejects(withVite(root, { plugins: [] }), /a page must not import game\.server\.ts/);
      await assert.rejects(buildPage(root, { build: "", minify: false }), BY_NAME);
    }
  });

  it("passes in Vite without the plug-in, as a released page with the local engine needs", async () => {
    const main = `${LOCAL} import backend from "./game.server.ts"; startLocal(game, { backend });`;
    const { output } = await withVite(project(main), { plugins: [] });
    assert.ok(output.some(({ code }) => code?.includes("hunter2")));
  });
});
