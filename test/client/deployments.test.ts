import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { asImport, withoutGuards } from "../../server/admin/import-guard.ts";
import { deploymentOf } from "../../server/stores/deployment.ts";
import { memoryStore } from "../../server/stores/memory.ts";
import { openStore } from "../../server/stores/open.ts";
import { exportData, importData } from "../../server/stores/transfer.ts";
import game from "../local/fixture.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { describeWith } from "../support/needs.ts";
import { join, serve } from "../support/server.ts";
import { fakeStorage } from "../support/storage.ts";
import { useMongo } from "../support/stores.ts";

describe("stored commands", () => {
  it("go to their own deployment only, on whatever port that comes back", async () => {
    const options = { deviceKey: randomUUID(), storage: fakeStorage() };
    const server = await serve(game);
    const tab = await join(game, server, options);
    tab.network.offline = true;
    tab.profile.commands.note("for the first").catch(() => {});
    await server.restart({ dataDir: tempDir() });
    assert.deepEqual([...(await join(game, server, options)).profile.state.log], []);
    await server.close();
    const moved = await serve(game, { dataDir: server.dataDir });
    assert.deepEqual([...(await join(game, moved, options)).profile.state.log], ["for the first"]);
  });

  it("are not sent by an open tab to another deployment at the same address, with the same secret", async () => {
    const server = await serve(game, { jwtSecret: randomUUID() });
    const deviceKey = randomUUID();
    const tab = await join(game, server, { deviceKey, storage: fakeStorage() });
    tab.network.offline = true;
    tab.on("error", () => {});
    const call = tab.profile.commands.note("for the first");
    await server.restart({ dataDir: tempDir() });
    tab.network.offline = false;
    await assert.rejects(call, { code: "OUTCOME_UNKNOWN", message: /stays stored.*another deployment/ });
    assert.equal(tab.status, "outdated");
    assert.deepEqual([...(await join(game, server, { deviceKey })).profile.state.log], []);
  });

  for (const isFull of [false, true]) {
    it(`that name no deployment go to the first one${isFull ? ", from a full storage too" : ""}`, async () => {
      const server = await serve(game);
      const deviceKey = randomUUID();
      const { playerId } = await join(game, server, { deviceKey });
      const storage = fakeStorage();
      for (const [index, name] of ["note", "refuse", "note"].entries()) {
        const args = name === "note" ? [`old ${index}`] : [];
        const record = {
          format: 1,
          client: "old",
          type: "profile",
          key: playerId,
          seq: index + 1,
          index,
          time: 1,
          name,
          args,
        };
        storage.setItem(`metaroom:farm:pending:${playerId}:old:${index}`, JSON.stringify(record));
      }
      if (isFull) storage.room = storage.used;
      const tab = await join(game, server, { deviceKey, storage });
      const error = await new Promise((resolve) => tab.on("error", resolve));
      assert.deepEqual(
        [[...tab.profile.state.log], error.code, storage.length],
        [["old 0", "old 2"], "NO", 0],
      );
    });
  }
});

describe("a deployment's id", () => {
  async function exported(store) {
    const file = new PassThrough();
    const [counts, lines] = await Promise.all([
      exportData(withoutGuards(store), file, { game: "farm" }),
      text(file),
    ]);
    return { counts, lines };
  }

  it("is no data by itself, and moves with data into a store on which a server has only started", async () => {
    const [from, to] = [memoryStore(), memoryStore()];
    const id = await deploymentOf(from);
    assert.notEqual(await deploymentOf(to), id);
    assert.deepEqual((await exported(from)).counts, { entities: 0, notes: 0 });
    await from.restore([{ type: "profile", key: "ann", document: { format: 1, revision: 1, state: {} } }]);
    const { lines } = await exported(from);
    await asImport(to, (store) => importData(store, Readable.from([lines]), { game: "farm" }));
    assert.equal(await deploymentOf(to), id);
  });
});

describeWith(["mongod"], "a deployment's id on MongoDB", () => {
  const newDatabase = useMongo();

  it("is the same for a process that found none just before another one stored its own", async () => {
    const store = await openStore({ game: "farm", dataDir: tempDir(), mongoUri: newDatabase() });
    afterTest(() => store.close());
    let first;
    async function getNote(kind, id) {
      const found = await store.getNote(kind, id);
      first ??= await deploymentOf(store);
      return found;
    }
    assert.equal(await deploymentOf({ ...store, getNote }), first);
  });
});
