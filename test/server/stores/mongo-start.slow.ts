import assert from "node:assert/strict";
import mongoose from "mongoose";
import { openMongoStore } from "../../../server/stores/mongo.ts";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { startMongod } from "../../support/mongod.ts";
import { describeWith } from "../../support/needs.ts";
import { ROOT, startCli } from "../../support/process.ts";
import { spawnServer } from "../../support/server.ts";
import { at, closed, commitFully, create, dumpOf } from "./fixtures.ts";
import { onEachMongo } from "./mongo-rig.ts";

const LAB = `${ROOT}test/fixtures/lab.ts`;

async function assertRefused(MONGO_URI, line) {
  const cli = startCli(["serve", LAB], { cwd: tempDir(), env: { MONGO_URI, PORT: 0 } });
  afterTest(() => cli.end("SIGKILL"));
  assert.equal(await cli.exited, 1);
  assert.match(cli.output(), /^metaroom serve: Cannot use MongoDB: .*\n$/);
  assert.match(cli.output(), line);
}

onEachMongo("Starting a server", (rig) => {
  it("fails with one line if the write concern cannot be met", async () => {
    await assertRefused(rig.uri("w=3"), /(Not enough data-bearing nodes|not replicated)\. Remove w from/);
    await assertRefused(rig.uri("w=twoSites"), /twoSites.*Remove w from/);
  });

  it("logs a weak write concern", async () => {
    const server = await spawnServer(LAB, { MONGO_URI: rig.uri("w=1") });
    await server.process.printed(/"level":40.*"subject":"w=1".*an election can lose/);
  });
});

describeWith(["mongod"], "A MongoDB user", () => {
  let mongod;
  const uriOf = (user) => `mongodb://${user}:hunter2@${mongod.host}/metaroom?authSource=admin`;

  before(async () => {
    mongod = await startMongod({ auth: true });
    await mongod.admin({ createUser: "root", pwd: "hunter2", roles: ["root"] });
    const client = new mongoose.mongo.MongoClient(uriOf("root"));
    const admin = client.db("admin");
    const resource = { db: "metaroom", collection: "" };
    await admin.command({
      createRole: "noInsert",
      roles: [],
      privileges: [{ resource, actions: ["find", "update", "remove"] }],
    });
    const roles = {
      reader: { role: "read", db: "metaroom" },
      writer: { role: "readWrite", db: "metaroom" },
      editor: "noInsert",
    };
    for (const [createUser, role] of Object.entries(roles))
      await admin.command({ createUser, pwd: "hunter2", roles: [role] });
    await client.close();
  });
  after(() => mongod?.stop());

  it("who may not write cannot start a server, and is told the role", async () => {
    for (const user of ["reader", "editor"])
      await assertRefused(uriOf(user), /not authorized.*role readWrite/);
    await assertRefused(mongod.uri, /requires authentication.*role readWrite/);
    await assertRefused(uriOf("nobody"), /Authentication failed.*Check the user/);
  });

  it("needs readWrite to play, and read to export", async () => {
    const writer = await closed(openMongoStore({ uri: uriOf("writer"), game: "shop" }));
    assert.deepEqual(await commitFully(writer, [[create(at("ann"), 1)]]), ["stored"]);
    const reader = await closed(openMongoStore({ uri: uriOf("reader"), game: "shop", readOnly: true }));
    assert.deepEqual(await dumpOf(reader), [{ ...at("ann"), document: await reader.load(at("ann")) }]);
  });
});
