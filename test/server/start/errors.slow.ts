import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { SHOP, writeFiles } from "../../support/files.ts";
import { freePort } from "../../support/ports.ts";
import { startCli } from "../../support/process.ts";
import { spawnServer } from "../../support/server.ts";

const PAGE = '<script type="module" src="./main.ts"></script>';
const PRICED = SHOP.replace('name: "shop"', 'name: "shop", config: z.object({ price: z.number() })');

async function assertRefused(files, expected: RegExp, env = {}) {
  const cwd = writeFiles(tempDir(), files);
  const cli = startCli(["serve", "game.ts"], { cwd, env: { PORT: 0, DATA_DIR: "", ...env } });
  afterTest(() => cli.end("SIGKILL"));
  cli.printed(/Metaroom serves/).then(
    () => cli.end("SIGKILL"),
    () => {},
  );
  assert.equal(await cli.exited, 1, cli.output());
  assert.match(cli.output(), /^metaroom serve: [^\n]+\n$/);
  assert.match(cli.output(), expected);
}

describe("a start that fails ends with one line of cause and remedy", () => {
  const MISTAKES = {
    "no game module": [{}, /no game at game\.ts\. Name the module/],
    "a syntax error": [{ "game.ts": "\nconst = 1;" }, /game\.ts, line 2: Expected identifier.* Correct/],
    "a throw in an imported module": [
      {
        "game.ts": `import "./rules/a.ts";\n${SHOP}`,
        "rules/a.ts": 'export {};\n\nthrow new Error("No\\nway");',
      },
      /rules\/a\.ts, line 3: No\. Correct/,
    ],
    "no default export": [
      { "game.ts": SHOP.replace("export default", "export const game =") },
      /game\.ts exports no game\. End it with: export default/,
    ],
    "an import of a missing file": [
      { "game.ts": `import "./prices.ts";\n${SHOP}` },
      /game\.ts, line 1: Could not resolve "\.\/prices\.ts"\. Correct the path/,
    ],
    "an import of a missing package": [
      { "game.ts": `import "@studio/prices/eu";\n${SHOP}` },
      /game\.ts: the package "@studio\/prices" is not installed\. Run: npm install/,
    ],
    "a mistake in a definition": [
      { "game.ts": SHOP.replace('mode: "server"', 'mode: "sever"') },
      /game\.ts, line 7: .*"openChest": "mode" must be one of .*"server".* It is "sever"/,
    ],
    "a syntax error in the backend": [
      { "game.ts": SHOP, "game.server.ts": "\n\nexport default {;" },
      /game\.server\.ts, line 3: .* Correct/,
    ],
    "a mistake in .env": [{ "game.ts": SHOP, ".env": "\nLOG_LEVEL=loud" }, /\.env:2: LOG_LEVEL must be/],
    "a config that is not JSON": [
      { "game.ts": PRICED, "game.config.json": '{\n"price": 1,\n}' },
      /game\.config\.json:3:1: near "price".* remove the comma/,
    ],
    "a wrong field in a UTF-16 config": [
      { "game.ts": PRICED, "game.config.json": Buffer.from('\uFEFF{\r\n"price": "1"}', "utf16le") },
      /game\.config\.json: .*price.* Correct that field/,
    ],
    "rules that import server-only code": [
      {
        "game.ts": `import "./a.ts";\n${SHOP}`,
        "a.ts": 'import "./odds.server.json";',
        "odds.server.json": "1",
      },
      /a\.ts, line 1: odds\.server\.json is for the server only.* Use "import type"/,
    ],
    "a page that imports server-only code": [
      {
        "game.ts": SHOP,
        "web/index.html": PAGE,
        "web/main.ts": 'import "../a.server.js";',
        "a.server.js": "",
      },
      /web\/main\.ts, line 1: a\.server\.js is for the server only/,
    ],
    "a page without its script": [
      { "game.ts": SHOP, "web/index.html": PAGE },
      /web\/index\.html names the script \.\/main\.ts.* add the file/,
    ],
  };
  for (const [title, [files, expected]] of Object.entries(MISTAKES))
    it(title, () => assertRefused(files, expected));

  it("a port in use", async () => {
    const other = createServer().listen(0, "127.0.0.1");
    afterTest(() => other.close());
    await once(other, "listening");
    const PORT = other.address().port;
    await assertRefused({ "game.ts": SHOP }, new RegExp(`Port ${PORT} is in use.* set PORT`), { PORT });
  });

  it("an unreachable database, without its password", async () => {
    const MONGO_URI = `mongodb://studio:hunter2@127.0.0.1:${await freePort()}/?serverSelectionTimeoutMS=5000`;
    await assertRefused({ "game.ts": SHOP }, /^(?!.*hunter2).*MongoDB.*ECONNREFUSED.*MONGO_URI/, {
      MONGO_URI,
    });
  });

  it("a data folder in use", async () => {
    const { dataDir } = await spawnServer(writeFiles(tempDir(), { "game.ts": SHOP }));
    await assertRefused({ "game.ts": SHOP }, /in use.*DATA_DIR/, { DATA_DIR: dataDir });
  });
});
