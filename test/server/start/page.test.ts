import assert from "node:assert/strict";
import shop from "../../fixtures/shop.ts";
import { tempDir } from "../../support/cleanup.ts";
import { writeFiles } from "../../support/files.ts";
import { serve } from "../../support/server.ts";

async function servePage(files, options = {}) {
  const { url } = await serve(shop, { web: writeFiles(tempDir(), files), ...options });
  return async (path: string) => {
    const response = await fetch(url + path);
    return { status: response.status, text: await response.text() };
  };
}

describe("a game's page", () => {
  it("has its modules bundled, with the styles and pictures that they import", async () => {
    const get = await servePage({
      "index.html": "<script src='./my%20code/main.ts' type=module></script>",
      "my code/main.ts": 'import "./a.css"; import url from "./a.svg"; const x: string = url; alert(x);',
      "my code/a.css": "p { color: red }",
      "my code/a.svg": "<svg/>",
    });
    const { text } = await get("/my%20code/main.ts");
    assert.doesNotMatch(text, /: string|import /);
    assert.equal((await get(`/my%20code/${/"([^"]+\.svg)"/.exec(text)[1]}`)).text, "<svg/>");
    assert.match((await get("/my%20code/main.css")).text, /color:red/);
  });

  it("keeps classic, remote and commented scripts as they are", async () => {
    const html = `<script src="lib.js"></script><script src="//localhost/a.js"></script>
      <!-- <script type="module" src="gone.ts"></script> -->`;
    const get = await servePage({ "index.html": html, "lib.js": "var Lib = 1;" });
    assert.equal((await get("/")).text, html);
    assert.equal((await get("/lib.js")).text, "var Lib = 1;");
  });

  it("may import types from server-only code, which is itself not served", async () => {
    const get = await servePage({
      "index.html": '<script type="module" src="main.ts"></script>',
      "main.ts": 'import type { Odds } from "./odds.server.ts"; alert(1 as Odds);',
      "odds.server.ts": 'export type Odds = number; export const key = "top secret";',
      "odds.server.js.map": "top secret",
      ".env": "top secret",
    });
    for (const path of ["/main.ts", "/main.js.map"]) {
      const { status, text } = await get(path);
      assert.deepEqual([status, text.includes("top secret")], [200, false]);
    }
    for (const path of [
      "/odds.server.ts",
      "/odds%2Eserver.ts",
      "/odds.server.ts%2F.",
      "/odds.server.js.map",
      "/.env",
    ])
      assert.equal((await get(path)).status, 404, path);
  });

  it("reloads only under metaroom dev", async () => {
    const get = await servePage({ "index.html": "<p>Hello" }, { development: true });
    assert.equal((await get("/")).text, "<p>Hello");
    assert.equal((await get("/.metaroom-dev/status")).status, 404);
  });
});
