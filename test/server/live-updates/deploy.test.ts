import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { until } from "../../support/until.ts";
import { api, game, play, serveVault } from "../admin/setup.ts";
import { vaultWith } from "../admin/vault/rules.ts";

describe("a tab with the old rules after a deploy", () => {
  const taxed = vaultWith({ tax: 5 }).game;

  async function assertNoIncident(server) {
    await server.restart();
    assert.deepEqual((await api(server, "GET incidents")).found, []);
  }

  it("plays on without prediction, also with the commands that it had predicted", async () => {
    const server = await serveVault({ build: "old" });
    const ann = await play(server, "ann");
    let told = 0;
    ann.on("rulesChanged", () => told++);
    let waiting;
    await server.restart({ game: taxed, build: "new" }, () => {
      waiting = [ann.profile.commands.buy("hat"), ann.profile.commands.buy("hat")];
      assert.equal(ann.profile.state.gold, 80);
    });
    assert.deepEqual(await Promise.all(waiting), [85, 70]);
    assert.deepEqual([ann.predicting, ann.status, told], [false, "online", 1]);
    const bought = ann.profile.commands.buy("hat");
    assert.equal(ann.profile.state.gold, 70);
    assert.equal(await bought, 55);
    assert.equal(ann.profile.state.gold, 55);
    await assertNoIncident(server);
  });

  it("does not predict if it first connects after the deploy with another version", async () => {
    const server = await serveVault({ game: { ...taxed, version: "2" } });
    const ann = await play(server, "ann");
    assert.equal(await ann.profile.commands.buy("hat"), 85);
    assert.equal(ann.predicting, false);
    await assertNoIncident(server);
  });

  it("keeps predicting after a restart with the same rules", async () => {
    const server = await serveVault();
    const ann = await play(server, "ann");
    await server.restart();
    await ann.profile.commands.buy("hat");
    assert.equal(ann.predicting, true);
  });

  it("is outdated if the state is declared differently, and a reloaded one finds its state", async () => {
    const server = await serveVault();
    const ann = await play(server, "ann");
    await ann.profile.commands.buy("hat");
    const profile = defineEntity("profile", { state: schema({ gems: t.int32(), gold: t.int64() }, "Vault") });
    const next = defineGame({ name: game.name, profile });
    let waiting;
    await server.restart({ game: next }, async () => {
      await until(() => ann.status === "offline");
      waiting = ann.profile.commands.buy("hat");
    });
    await assert.rejects(waiting, { code: "OUTDATED", message: /Reload the page/ });
    await until(() => ann.status === "outdated");
    assert.equal((await play(server, "ann", next)).profile.state.gold, 90);
    await assertNoIncident(server);
  });
});
