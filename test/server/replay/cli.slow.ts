import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { tempDir } from "../../support/cleanup.ts";
import { startCli } from "../../support/process.ts";
import { api, causeDesync, PASSWORD, play, serveVault, VAULT } from "../admin/setup.ts";

async function replay(args: string[], env = {}, status = 0) {
  const started = startCli(["replay", VAULT, ...args], { cwd: tempDir(), env });
  assert.equal(await started.exited, status, started.output());
  return started.output();
}

describe("metaroom replay", () => {
  it("reads the store beside a running server, and lets a debugger stop in the handler", async () => {
    const server = await serveVault({ development: true });
    const { id } = await causeDesync(server, "bob", "\u009b2J\u202e");
    await api(server, "PUT config", { values: { price: 4 } });
    const ann = await play(server, "ann");
    await Promise.all([ann.profile.commands.buy("hat"), ann.profile.commands.pause()]);
    const env = { DATA_DIR: server.dataDir };
    const NODE_OPTIONS = `--import ${new URL("debugger.mjs", import.meta.url)}`;
    const [list, incident, player, local] = await Promise.all([
      replay([], env),
      replay(["--incident", id], env),
      replay(["--player", "ann"], { ...env, NODE_OPTIONS }),
      replay(["--entity", "profile:ann", "--local-config", "--step", "1"], env),
    ]);
    assert.match(list, new RegExp(`${id} .* desync {2}profile.buy {2}bob`));
    assert.match(incident, /buy\("\\u009b2J\\u202e"\)[^]*gold: 100 -> 90[^]*matches/);
    assert.match(
      player,
      /gold: 100 -> 96[^]*Step 2: pause.*\nPaused in .*rules\.ts.*\nSteps rerun: 2. .*none/,
    );
    assert.match(local, /DEPARTS gold: recorded 96, here 90/);
  });

  it("takes an online player's commands from the server or from an export", async () => {
    const server = await serveVault({ config: { price: 4 } });
    await (await play(server, "ann")).profile.commands.buy("hat");
    const file = `${tempDir()}/ann.json`;
    writeFileSync(file, JSON.stringify(await api(server, "GET players/ann/export")));
    const target = ["--player", "ann"];
    const [stored, asked, saved, wrong] = await Promise.all([
      replay(target, { DATA_DIR: server.dataDir }, 1),
      replay([...target, "--from", `${server.url}/admin/`], { ADMIN_PASSWORD: PASSWORD }),
      replay([...target, "--from", file], { VAULT_TAX: 1 }),
      replay([...target, "--from", server.url], { ADMIN_PASSWORD: "another" }, 1),
    ]);
    assert.match(stored, /no commands to replay.*--from URL/);
    assert.match(asked, /gold: 100 -> 96[^]*none/);
    assert.match(saved, /DEPARTS gold: recorded 96, here 95/);
    assert.match(wrong, /answers 401/);
  });

  it("says what is wrong with its arguments", async () => {
    const file = `${tempDir()}/other.json`;
    writeFileSync(file, "{}");
    assert.match(await replay(["--player", "a", "--incident", "b"], {}, 1), /Give one of/);
    assert.match(await replay(["--from", file], {}, 1), /is not a player's export/);
  });
});
