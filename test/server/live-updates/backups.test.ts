import assert from "node:assert/strict";
import { memoryStore } from "../../../server/stores/memory.ts";
import { serve } from "../../support/server.ts";
import { onEachStore } from "../../support/stores.ts";
import { api, attempt, PASSWORD, play } from "../admin/setup.ts";
import { rigOf } from "../runtime/rig.ts";
import { ann, first, mended, rules, wrong } from "./gems.ts";

const DAY = 86_400_000;

onEachStore("The state from before a migration", (mongoUri) => {
  /** Ann had 94 crystals, and a wrong migration has left her 4. */
  async function spoilt() {
    const options = { mongoUri: mongoUri(), adminPassword: PASSWORD, backend: { login: String } };
    const server = await serve(first, options);
    const before = await play(server, "ann", first);
    await before.profile.commands.earn();
    await before.close();
    await server.restart({ game: wrong });
    assert.equal((await server.entity(ann).read()).crystals, 4);
    const [backup, ...others] = (await api(server, "GET entities/profile/ann/backups")).found;
    assert.deepEqual([backup.before, backup.version, backup.state, others], ["migration", 1, undefined, []]);
    return { server, backup };
  }

  it("is restored while its player plays, and goes through the mended migration", async () => {
    const { server, backup } = await spoilt();
    await server.restart({ game: mended });
    const session = await play(server, "ann", mended);
    assert.equal(await session.profile.commands.earn(), 5);
    await api(server, `POST backups/${backup.id}/restore`);
    assert.equal(await session.profile.commands.earn(), 9401);
    const replaced = (await api(server, "GET backups")).found.find(({ before }) => before === "restore");
    assert.deepEqual((await api(server, `GET backups/${replaced.id}`)).state, { crystals: 5 });
    assert.equal((await api(server, "GET audit")).found[0].action, "restore");
  });

  it("lets the rules from before the migration open the entity again", async () => {
    const { server, backup } = await spoilt();
    await server.restart({ game: first });
    await assert.rejects(server.entity(ann).read(), { code: "BAD_STORED_STATE" });
    await api(server, `POST backups/${backup.id}/restore`);
    assert.equal(await server.entity(ann).commands.earn(), 95);
  });

  it("is exported and erased with its player", async () => {
    const { server, backup } = await spoilt();
    assert.deepEqual((await api(server, "GET players/ann/export")).backups[0].state, { crystals: 94 });
    await api(server, "DELETE players/ann");
    assert.deepEqual(await api(server, "GET backups"), { found: [], more: false });
    assert.equal((await attempt(server, `POST backups/${backup.id}/restore`)).status, 404);
  });
});

describe("A migration", () => {
  async function stored(game) {
    const store = memoryStore();
    const before = rigOf(first, { store });
    await before.connect("ann");
    await before.runtime.stop();
    return rigOf(game, { store });
  }

  it("is not stored until its backup is", async () => {
    const { store, entity } = await stored(mended);
    const { putNote } = store;
    store.putNote = () => Promise.reject(new Error("The disk is full."));
    await assert.rejects(entity(ann).read(), { code: "UNAVAILABLE" });
    assert.equal((await store.load(ann)).version, 1);
    store.putNote = putNote;
    assert.equal((await entity(ann).read()).crystals, 9300);
  });

  it("that fails is tried once for all the callers that wait", async () => {
    let runs = 0;
    const { entity } = await stored(rules(() => assert.fail(`run ${++runs}`)));
    const refused = () => assert.rejects(entity(ann).read(), { code: "BAD_STORED_STATE" });
    await Promise.all(Array.from({ length: 50 }, refused));
    assert.equal(runs, 1);
  });

  it("has its backup deleted after 30 days", async () => {
    const { store, entity, skew, advance } = await stored(mended);
    await entity(ann).read();
    skew.ms = 29 * DAY;
    await advance(61_000);
    assert.equal((await store.listNotes("backup")).length, 1);
    const later = rigOf(mended, { store });
    later.skew.ms = 30 * DAY;
    await later.advance(61_000);
    assert.deepEqual(await store.listNotes("backup"), []);
  });

  it("that misspells a key leaves the document alone, and its incident names both keys", async () => {
    const { store, entity, runtime } = await stored(rules(({ crystals }) => ({ crystal: crystals * 100 })));
    const before = await store.load(ann);
    await assert.rejects(entity(ann).read(), { code: "BAD_STORED_STATE" });
    await runtime.incidents.settled();
    assert.match((await store.listNotes("incident"))[0].body.error.message, /"crystal".*"crystals"/);
    assert.deepEqual(await store.load(ann), before);
  });
});
