import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { inspectBuild } from "../../../server/builds/manifest.ts";
import { writeBuild } from "../../../server/builds/write-build.ts";
import { RUN_DIR, tempDir } from "../../support/cleanup.ts";
import { SHOP, writeFiles } from "../../support/files.ts";

describe("a start's look at a build", () => {
  const original = fs.realpathSync(fs.mkdtempSync(join(RUN_DIR, "project-")));
  const MANIFEST = "game.build/metaroom-build.json";

  before(() => {
    writeFiles(original, {
      "game.ts": `import "./rules.ts"; import "prices";\n${SHOP}`,
      "rules.ts": "export {};",
      "node_modules/prices/index.js": "exports.sword = 1;",
      "web/index.html": '<script type="module" src="main.ts"></script>',
      "web/main.ts": 'import "widgets";',
      "node_modules/widgets/index.js": "alert(1);",
      "web/logo.svg": "<svg/>",
    });
    return writeBuild(join(original, "game.ts"), join(original, "game.build"));
  });

  const write = (path, text) => (project) => writeFiles(project, { [path]: text });
  const remove =
    (...paths) =>
    (project) =>
      paths.forEach((path) => fs.rmSync(join(project, path), { recursive: true }));
  const edit = (path, change) => (project) =>
    write(path, change(fs.readFileSync(join(project, path), "utf8")))(project);

  for (const [title, change, expected] of [
    ["a copy of the project", () => {}, /^current$/],
    ["sources that are gone", remove("game.ts", "rules.ts", "web"), /^current$/],
    ["a library of the page that was pruned", remove("node_modules/widgets"), /^current$/],
    ["an edited import", write("rules.ts", "export {}; 1;"), /^is stale: .*rules\.ts has changed/],
    ["an edited script", write("web/main.ts", ""), /^is stale: .*main\.ts has changed/],
    ["an edited picture", write("web/logo.svg", ""), /^is stale: .*logo\.svg has changed/],
    ["a new picture", write("web/art/new.svg", ""), /^is stale: .*web has changed/],
    ["a new backend", write("game.server.js", ""), /^is stale: .*game\.server\.js is new/],
    ["a new config", write("game.config.json", "{}"), /^is stale: .*game\.config\.json is new/],
    ["a removed import", remove("rules.ts"), /^is stale: .*rules\.ts was removed/],
    ["an upgrade of the rules' package", write("node_modules/prices/index.js", ""), /^is stale: .*prices/],
    ["a missing file", remove("game.build/web/logo.svg"), /^is incomplete: web\/logo\.svg is missing/],
    [
      "code that is cut short",
      edit("game.build/compiled.server.mjs", (text) => text.slice(0, 99)),
      /^is damaged/,
    ],
    ["a manifest that is cut short", edit(MANIFEST, (text) => text.slice(0, 99)), /^is incomplete/],
    [
      "another format",
      edit(MANIFEST, (text) => text.replace('"format": 1', '"format": 2')),
      /another version/,
    ],
    [
      "another commit of Metaroom",
      edit(MANIFEST, (text) => text.replace(/\+\w+/, "+0")),
      /another version.*\+0,/,
    ],
  ]) {
    it(`judges ${title}`, () => {
      const project = tempDir();
      fs.cpSync(original, project, { recursive: true });
      change(project);
      const found = inspectBuild(join(project, "game.build"));
      assert.match(found.problem ?? found.change ?? "current", expected);
    });
  }
});
