/** Part of install.slow.ts, whose tarball it shares. */
import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { SHOP, writeFiles } from "../support/files.ts";
import { freePort } from "../support/ports.ts";
import { INSTALL_MS, run, SCRATCH, tarball } from "./npm.ts";

/** What the released `metaroom init` wrote beside Metaroom itself. */
const RELEASED = { "@colyseus/schema": "^5.0.34", zod: "^4.6.7" };

const PROGRAM = `
  import { WebSocketTransport } from "@colyseus/ws-transport";
  import { connect } from "metaroom/client";
  import { mount, startServer } from "metaroom/server";
  import game from "./game.js";

  const [how, core = "@colyseus/core"] = process.argv.slice(2);
  const options = { game, backend: { setup() {} }, logLevel: "silent" };
  let url = "http://127.0.0.1:" + process.env.PORT;
  try {
    if (how === "mount") {
      const { Server } = await import(core);
      const server = new Server({ transport: new WebSocketTransport(), greet: false });
      await mount(server, options);
      await server.listen(Number(process.env.PORT), "127.0.0.1");
      url += "/metaroom";
    } else await startServer(options);
    const { profile } = await connect(game, { url, deviceKey: "a guest's long secret", transport: "websocket" });
    console.log("gold:", await profile.commands.buy({ item: "sword" }));
  } catch (error) {
    console.log(error.code + ":", error.message);
  }
  process.exit(0);`;

async function projectWith(name: string, dependencies: object): Promise<string> {
  const manifest = { type: "module", dependencies: { ...dependencies, metaroom: `file:${await tarball()}` } };
  const files = { "package.json": JSON.stringify(manifest), "game.js": SHOP, "main.js": PROGRAM };
  return writeFiles(join(SCRATCH, name), files);
}

export function describeOwnColyseus(): void {
  describe("a project that pins @colyseus/core one patch behind", function () {
    this.timeout(INSTALL_MS);
    let project: string;
    const modules = (...path) => join(project, "node_modules", ...path);
    const launch = async (args, env = {}) =>
      run(project, ["node", "main.js", ...args], { PORT: await freePort(), DATA_DIR: tempDir(), ...env });

    before(async () => {
      const own = { "@colyseus/core": "0.18.16", "other-core": "npm:@colyseus/core@0.18.17" };
      project = await projectWith("own-colyseus", { ...RELEASED, ...own });
      await run(project, ["npm", "install", "--ignore-scripts"]);
    });

    it("gets one copy of each Colyseus package, and plays on its own server and on Metaroom's", async () => {
      const { packages } = JSON.parse(readFileSync(join(project, "package-lock.json"), "utf8"));
      const nested = Object.keys(packages).filter((path) => /.node_modules\/@colyseus\//.test(path));
      assert.deepEqual([nested, packages["node_modules/@colyseus/core"].version], [[], "0.18.16"]);
      for (const how of ["mount", "start"]) assert.equal(await launch([how]), "gold: 90\n");
    });

    it("is refused by npm if it pins a version that is not tested", async () => {
      const older = await projectWith("older-colyseus", { "@colyseus/core": "0.18.15" });
      const installing = run(older, ["npm", "install", "--package-lock-only"]);
      await assert.rejects(installing, /ERESOLVE.*peer @colyseus\/core@"0\.18\.16 - .*" from metaroom/s);
    });

    it("cannot mount in a server from another copy", async () => {
      assert.match(
        await launch(["mount", "other-core"]),
        /^START_FAILED: The server given to mount.* another copy/,
      );
    });

    it("cannot start where a package manager has given Metaroom a copy of its own", async () => {
      const nested = modules("metaroom/node_modules/@colyseus/core");
      cpSync(modules("other-core"), nested, { recursive: true });
      afterTest(() => rmSync(nested, { recursive: true }));
      assert.match(await launch(["start"]), /^START_FAILED: "@colyseus\/ws-transport" uses another copy/);
    });

    for (const [library, file, member, env] of [
      ["@colyseus/core", "build/Room.mjs", "_enqueuedMessages"],
      ["@colyseus/schema", "build/index.mjs", "indexByKey"],
      ["@colyseus/ws-transport", "build/WebSocketTransport.mjs", "pingCount"],
      ["ws", "lib/receiver.js", "_maxPayload"],
      ["router", "lib/layer.js", "rawPath"],
      [
        "mongodb",
        "lib/cmap/connect.js",
        "connectionType",
        { MONGO_URI: "mongodb://127.0.0.1:1/never-reached" },
      ],
    ]) {
      it(`cannot start once ${library} has renamed ${member}`, async () => {
        const code = readFileSync(modules(library, file), "utf8");
        afterTest(() => writeFileSync(modules(library, file), code));
        writeFileSync(modules(library, file), code.replaceAll(member, "renamed"));
        const refusal = new RegExp(`^START_FAILED: The installed "${library}" lacks .*${member},`);
        assert.match(await launch(["start"], env), refusal);
      });
    }
  });
}
