import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { SHOP, writeFiles } from "../support/files.ts";
import { ROOT } from "../support/process.ts";
import { describeOwnColyseus } from "./own-colyseus.ts";
import { clone, INSTALL_MS, installed, repository, run, SCRATCH, serving } from "./npm.ts";

const manifestOf = (folder: string) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));

const CLIENT = `
  import { connect } from "metaroom/client";
  import game from "GAME";

  async function play() {
    const session = await connect(game, { url: process.argv[2], deviceKey: "a guest's long secret" });
    const { state, commands } = session.profile;
    const confirmed = commands.buy({ item: "sword" });
    const seen = [state.gold, await confirmed, state.items.get("sword"), (await commands.openChest()) > 90];
    await session.close();
    console.log(JSON.stringify(seen));
  }
  play();`;

async function playShop(project: string, folder: string, extension: string) {
  const [game, client] = [`./game.${extension}`, `./client.${extension}`];
  const cwd = writeFiles(join(project, folder), { [game]: SHOP, [client]: CLIENT.replace("GAME", game) });
  const { url } = await serving(project, ["npx", "metaroom", "serve", join(cwd, game)]);
  assert.equal(await run(cwd, ["node", "--import", "tsx", client, url]), "[90,90,1,true]\n");
}

async function assertConnectFour(cwd: string, command: string[]) {
  const { name, url } = await serving(cwd, command);
  assert.equal(name, "connect-four");
  const [, script] = /<script[^>]* src="([^"]+)"/.exec(await (await fetch(url)).text());
  const bundle = await fetch(new URL(script, url));
  assert.match(bundle.headers.get("content-type"), /javascript/);
  assert.match(await bundle.text(), /dropDisc/);
}

describe("a fresh clone", function () {
  this.timeout(INSTALL_MS);

  it("serves Connect Four after npm install && npm start", async () => {
    await assertConnectFour(await clone(), ["npm", "start"]);
  });
});

describe("the package, installed from a tarball", function () {
  this.timeout(INSTALL_MS);
  let project: string;
  before(async () => (project = await installed()));

  for (const type of ["module", "commonjs", undefined]) {
    for (const extension of ["ts", "js"]) {
      it(`runs the example as .${extension} where "type" is ${type}`, async () => {
        const folder = `${type}-${extension}`;
        writeFiles(join(project, folder), { "package.json": JSON.stringify({ type }) });
        await playShop(project, folder, extension);
      });
    }
  }

  it("loads rules and backend as one ES module graph in a CommonJS project", async () => {
    writeFiles(join(project, "graph"), {
      "game.ts": `import "./count";\n${SHOP}`,
      "count.ts": "export enum Kind { A }; await 0; globalThis.loads = (globalThis.loads ?? 0) + 1;",
      "game.server.ts": 'import "./count.js"; console.log("loads:", globalThis.loads); export default {};',
    });
    const output = (await serving(project, ["npx", "metaroom", "serve", "graph"])).output();
    assert.deepEqual(output.match(/^loads: .*/gm), ["loads: 1"]);
  });

  it("names file and line of a mistake in a definition", async () => {
    writeFiles(project, { "wrong.ts": SHOP.replace("state: Wallet", "stat: Wallet") });
    const failing = run(project, ["npx", "metaroom", "serve", "./wrong.ts"]);
    await assert.rejects(failing, /metaroom serve: wrong\.ts, line 7: .*"state" must be/);
  });

  it("serves Connect Four when no game is named", () =>
    assertConnectFour(project, ["npx", "metaroom", "serve"]));

  it("has every entry point, and nothing of an earlier build", async () => {
    const root = join(project, "node_modules/metaroom");
    const { "./package.json": _, ...entries } = manifestOf(root).exports;
    for (const { types, default: code } of Object.values(entries))
      for (const file of [types, code]) assert.ok(existsSync(join(root, file)), file);
    // React is the user's to install.
    const names = Object.keys(entries).filter((name) => name !== "./react");
    const imports = names.map((name) => `import "${name.replace(".", "metaroom")}";`).join("");
    assert.equal(await run(project, ["node", "--input-type=module", "-e", imports]), "");
    assert.equal(existsSync(join(root, "dist/removed.js")), false);
  });

  it("gives a strict compiler the types of a game", async () => {
    const cwd = writeFiles(join(project, "typed"), {
      "package.json": '{ "type": "module" }',
      "game.ts": SHOP,
      "use.ts": `
        import { connect } from "metaroom/client";
        import { startServer } from "metaroom/server";
        import { createWorld } from "metaroom/testing";
        import game from "./game.js";
        const { profile } = await connect(game, { url: (await startServer({ game })).url });
        export const gold: number = await profile.commands.buy({ item: "sword" });
        // @ts-expect-error
        profile.commands.buy({ item: 1 });
        // @ts-expect-error
        profile.state.glod;
        // @ts-expect-error
        (await (await createWorld(game)).join()).profile.commands.sell();
        // @ts-expect-error
        startServer({ game, port: "80" });`,
    });
    const tsc = [
      "node",
      join(ROOT, "node_modules/typescript/bin/tsc"),
      "use.ts",
      "--noEmit",
      "--strict",
      "--declaration",
      "--ignoreConfig",
    ];
    for (const module of ["nodenext", "preserve"])
      await run(cwd, [...tsc, "--skipLibCheck", "--target", "es2022", "--module", module]);
  });
});

describeOwnColyseus();

describe("the package, installed from a git URL", function () {
  this.timeout(INSTALL_MS);
  let project: string;
  let url: string;
  before(async () => {
    project = writeFiles(join(SCRATCH, "from-git"), { "package.json": "{}" });
    url = `git+${pathToFileURL(await repository())}`;
    await run(project, ["npm", "install", url]);
  });

  it("runs the example", () => playShop(project, ".", "ts"));

  it("serves Connect Four when no game is named", () =>
    assertConnectFour(project, ["npx", "metaroom", "serve"]));

  it("makes projects that name the same commit", async () => {
    await run(project, ["npx", "metaroom", "init", "made"]);
    const commit = await run(await repository(), ["git", "rev-parse", "HEAD"]);
    assert.equal(manifestOf(join(project, "made")).dependencies.metaroom, `${url}#${commit.trim()}`);
  });
});
