import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { asImport } from "../../../server/admin/import-guard.ts";
import { openStore } from "../../../server/stores/open.ts";
import { tempDir } from "../../support/cleanup.ts";
import { describeWith } from "../../support/needs.ts";
import { startCli } from "../../support/process.ts";
import { useMongo } from "../../support/stores.ts";
import { api, play, serveVault, VAULT } from "../admin/setup.ts";

async function cli(command: string, args: string[], env: object, status = 0) {
  const started = startCli([command, VAULT, ...args], { cwd: tempDir(), env });
  assert.equal(await started.exited, status, started.output());
  return started.output();
}

async function playedServer() {
  const server = await serveVault();
  const ann = await play(server, "ann");
  await ann.profile.commands.buy("a.b");
  await api(server, "PUT players/bob/ban", {});
  await api(server, "PUT config", { values: { price: 3 } });
  return { server, ann, env: { DATA_DIR: server.dataDir } };
}

async function storeWithProfiles(count: number): Promise<string> {
  const dataDir = tempDir();
  const store = await openStore({ game: "vault", dataDir });
  const document = { format: 1, revision: 1, writer: "", state: { name: "x".repeat(1000) } };
  await store.restore(
    Array.from({ length: count }, (_, key) => ({ type: "profile", key: `p${key}`, document })),
  );
  await store.close();
  return dataDir;
}

describe("metaroom export and import", () => {
  it("back up beside a running server, and overwrite neither file nor data unless told", async () => {
    const { server, ann, env } = await playedServer();
    const folder = tempDir();
    const file = `${folder}/backup.jsonl.gz`;
    assert.match(await cli("export", [file], env), /Exported 1 entities and \d+ notes of vault/);
    assert.match(gunzipSync(readFileSync(file)).toString(), /"gold":90/);
    assert.equal(statSync(file).mode & 0o777, 0o600);
    await ann.profile.commands.buy("hat");
    await ann.close();
    const [again, beside] = await Promise.all([
      cli("export", [file], env, 1),
      cli("import", [file, "--overwrite"], env, 1),
    ]);
    assert.match(again, /exists.*--overwrite/);
    assert.match(beside, /in use by process/);
    await server.restart({}, async () => {
      assert.match(await cli("import", [file], env, 1), /already holds data/);
      await cli("import", [file, "--overwrite"], env);
    });
    assert.equal((await play(server, "ann")).profile.state.gold, 90);
    assert.deepEqual(readdirSync(folder), ["backup.jsonl.gz"]);
  });

  it("leave the earlier backup whole when an export is interrupted", async () => {
    const env = {
      DATA_DIR: await storeWithProfiles(3000),
      NODE_OPTIONS: `--import ${new URL("interrupt.mjs", import.meta.url)}`,
    };
    const folder = tempDir();
    writeFileSync(`${folder}/backup.gz`, "earlier");
    const started = startCli(["export", VAULT, "backup.gz", "--overwrite"], { cwd: folder, env });
    await started.printed(/Exported 500 entities and 0 notes so far/);
    assert.equal(await started.exited, 1, started.output());
    assert.deepEqual(readdirSync(folder), ["backup.gz"]);
    assert.equal(readFileSync(`${folder}/backup.gz`, "utf8"), "earlier");
  });

  it("name a missing or cut file, and make no empty backup", async () => {
    const folder = tempDir();
    const whole = gzipSync(
      '{"metaroom":"export","version":1,"game":"vault"}\n{"end":{"entities":0,"notes":0}}\n',
    );
    writeFileSync(`${folder}/cut.gz`, whole.subarray(0, -12));
    const [missing, cut, empty] = await Promise.all([
      cli("import", [`${folder}/missing`], {}, 1),
      cli("import", [`${folder}/cut.gz`], {}, 1),
      cli("export", [`${folder}/empty`], { DATA_DIR: await storeWithProfiles(0) }, 1),
    ]);
    assert.match(missing, /^metaroom import: .*missing.*no such file/);
    assert.match(cut, /^metaroom import: .*cut.gz: unexpected end/);
    assert.match(empty, /holds no data of "vault"/);
    assert.deepEqual(readdirSync(folder), ["cut.gz"]);
  });

  it("keep a server from starting on half an import", async () => {
    const dataDir = tempDir();
    const importing = async (work) => {
      const store = await openStore({ game: "vault", dataDir });
      await asImport(store, work).finally(() => store.close());
    };
    await assert.rejects(
      importing((store) => store.restore([]).then(() => assert.fail("broke off"))),
      /broke off/,
    );
    await assert.rejects(serveVault({ dataDir }), /import into this store has not finished/);
    await importing((store) => store.restore([]));
    await play(await serveVault({ dataDir }), "ann");
  });
});

describeWith(["mongod"], "moving between the stores", () => {
  const mongoUri = useMongo({ replicaSet: true });

  it("takes players, bans and config up through a pipe and back, but not into a database in use", async () => {
    const { server, ann, env } = await playedServer();
    const mongo = { MONGO_URI: mongoUri() };
    await server.restart({ mongoUri: mongo.MONGO_URI }, async () => {
      const from = startCli(["export", VAULT, "-"], { cwd: tempDir(), env });
      const to = startCli(["import", VAULT, "-"], { cwd: tempDir(), env: mongo });
      from.child.stdout.pipe(to.child.stdin);
      assert.deepEqual(await Promise.all([from.exited, to.exited]), [0, 0], to.output());
    });
    assert.equal(await ann.profile.commands.buy("a.b"), 87);
    await assert.rejects(play(server, "bob"), { code: "BANNED" });

    const file = `${tempDir()}/data.jsonl`;
    await cli("export", [file], mongo);
    assert.doesNotMatch(readFileSync(file, "utf8"), /"kind":"server"/);
    const dataDir = tempDir();
    const [beside] = await Promise.all([
      cli("import", [file, "--overwrite"], mongo, 1),
      cli("import", [file], { DATA_DIR: dataDir }),
    ]);
    assert.match(beside, new RegExp(`in use by process ${process.pid}`));
    await server.restart({ mongoUri: undefined, dataDir }, () => cli("import", [file, "--overwrite"], mongo));
    assert.equal(await ann.profile.commands.buy("a.b"), 84);
    assert.equal(ann.profile.state.items.get("a.b"), 3);
  });
});
