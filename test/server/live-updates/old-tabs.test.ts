import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { t } from "@colyseus/schema";
import { secret } from "metaroom";
import { declarationOf, wireId } from "../../../shared/protocol.ts";
import { armory } from "../../fixtures/armory.ts";
import { logIn, post, reserve } from "../../support/raw-client.ts";
import { join, serve } from "../../support/server.ts";
import { fakeStorage } from "../../support/storage.ts";
import { until } from "../../support/until.ts";

const [v1, v2] = [armory(), armory({ added: true, price: 20 })];
const deviceKey = "ann's own device key";
const migrated = { version: 2, migrations: { 2() {} } };

/** Records what a page would hear. */
function listen(session) {
  const heard = [];
  session.on("status", (status) => heard.push(status));
  session.on("error", (error) => heard.push(error.code));
  session.on("rulesChanged", () => heard.push("rulesChanged"));
  return heard;
}

describe("a tab that is open while fields are added", () => {
  for (const transport of ["websocket", "polling"]) {
    for (const encoding of ["msgpack", "json"]) {
      it(`plays on with the fields that it knows, over ${transport} in ${encoding}`, async () => {
        // The stamp stays the same, so only the declaration tells the tab that the rules are new.
        const server = await serve(v1.game, { build: "same" });
        const ann = await join(v1.game, server, { transport, encoding });
        const { state, commands } = ann.profile;
        await commands.buy("axe");
        let waiting;
        await server.restart({ game: v2.game }, () => {
          waiting = [commands.buy("bow"), commands.buy("club")];
          assert.equal(state.gold, 70);
        });
        assert.deepEqual(await Promise.all(waiting), [70, 50]);
        assert.deepEqual([ann.status, ann.predicting], ["online", false]);

        const heard = listen(ann);
        const paths = [];
        ann.profile.onChange((_state, changes) => paths.push(...changes.map(({ path }) => path.join("."))));
        await server.entity(v2.profile.ref(ann.playerId)).commands.polish();
        assert.equal(await commands.tip(), 30);
        assert.deepEqual([paths, heard], [["gold"], []]);
        assert.deepEqual(Object.keys(state), ["gold", "rack", "chest"]);
        assert.deepEqual(state.rack, [{ name: "club" }, { name: "bow" }, { name: "axe" }]);
        assert.deepEqual(state.chest.get("bow"), { name: "bow" });
      });
    }
  }

  it("gets the answer to a command that ran before the deploy, which does not run again", async () => {
    const server = await serve(v1.game);
    const ann = await join(v1.game, server);
    const stored = () => server.entity(v1.profile.ref(ann.playerId)).read();
    const bought = ann.profile.commands.buy("axe");
    await setImmediate();
    ann.network.latency = 60_000;
    await until(async () => (await stored()).gold === 90);
    ann.network.offline = true;
    ann.network.latency = 0;
    assert.equal(ann.pending, 1);
    await server.restart({ game: v2.game });
    ann.network.offline = false;
    assert.deepEqual([await bought, ann.profile.state.gold, (await stored()).rack.length], [90, 90, 1]);
  });

  it("plays on when a field that it took for secret is shown", async () => {
    const server = await serve(armory({ fields: { pin: t.int32().default(7) } }).game, { build: "new" });
    const ann = await join(armory({ fields: { pin: secret(t.int32()) } }).game, server, { build: "old" });
    const heard = listen(ann);
    assert.deepEqual([await ann.profile.commands.buy("axe"), await ann.profile.commands.tip()], [90, 80]);
    assert.deepEqual(heard, []);
  });
});

describe("a new tab at a process with the old rules", () => {
  it("sees defaults in the new fields, and their values once the deploy arrives", async () => {
    const server = await serve(v1.game);
    const ann = await join(v2.game, server);
    const { state, commands } = ann.profile;
    assert.equal(await commands.buy("axe"), 90);
    assert.deepEqual([state.gems, state.rack], [5, [{ level: 1, runes: [], name: "axe" }]]);
    await server.restart({ game: v2.game });
    assert.equal(await commands.polish(), 2);
    assert.deepEqual([state.gems, state.rack[0].level], [4, 2]);
  });

  it("plays on after a roll-back, and is told what the old rules do not have", async () => {
    const server = await serve(v2.game);
    const ann = await join(v2.game, server);
    await ann.profile.commands.buy("axe");
    await server.restart({ game: v1.game });
    await assert.rejects(ann.profile.commands.polish(), { code: "UNKNOWN_COMMAND", message: /"polish"/ });
    await assert.rejects(ann.entity(v2.forge.ref()).subscribe(), { code: "NOT_FOUND", message: /"forge"/ });
    assert.deepEqual([await ann.profile.commands.tip(), ann.status], [70, "online"]);
  });

  it("waits for the deploy if its state has a higher version that the process cannot send", async () => {
    const next = armory({ fields: { gold: t.int64().default(100) }, profile: migrated });
    const server = await serve(v1.game);
    const joining = join(next.game, server);
    const { code, error } = await reserve(server.url, await logIn(server.url), declarationOf(next.profile));
    assert.deepEqual([code, /waits for the deploy/.test(error)], ["UNAVAILABLE", true]);
    await server.restart({ game: next.game });
    const ann = await joining;
    assert.deepEqual([await ann.profile.commands.buy("axe"), ann.predicting], [90, true]);
  });
});

describe("a tab that cannot play on", () => {
  const cases = {
    "a retyped field": [{ fields: { gold: t.int64() } }, /"gold" has another type/],
    "an array that became a map": [{ fields: { rack: t.map("string") } }, /"rack" has another type/],
    "a renamed field": [{ fields: { gold: undefined, coins: t.int32() } }, /"gold" is missing/],
    "a field that a migration removed": [{ fields: { chest: undefined }, profile: migrated }, /"chest"/],
    "a field that a later game removed": [{ fields: { chest: undefined }, version: 2 }, /"chest"/],
  };
  for (const [title, [edition, message]] of Object.entries(cases)) {
    it(`is outdated by ${title}`, async () => {
      const server = await serve(armory(edition).game);
      await assert.rejects(join(armory({ version: 1 }).game, server), { code: "OUTDATED", message });
    });
  }

  it("is outdated by an added field if its hello does not describe its state", async () => {
    const { url } = await serve(v2.game);
    const wire = wireId(v1.profile);
    for (const fields of [undefined, `{${"a".repeat(32_000)}:int8}`])
      assert.equal((await reserve(url, await logIn(url), { wire, fields })).code, "OUTDATED");
    for (const hello of [{ fields: 5 }, { fields: "{" }, { version: 0 }, { gameVersion: 2 }, { build: {} }])
      assert.equal((await reserve(url, await logIn(url), { wire, ...hello })).code, "BAD_MESSAGE");
  });
});

describe("oldestVersion", () => {
  const current = armory({ version: "1.10", oldestVersion: "1.9" });

  it("admits that version and later ones, by their numbers", async () => {
    const server = await serve(current.game);
    for (const version of ["1.9.0", "1.10", 2]) await join(armory({ version }).game, server);
    for (const version of ["1.8.99", 1, "beta", undefined]) {
      const refusal = { code: "OUTDATED", message: /needs version 1\.9 or later/ };
      await assert.rejects(join(armory({ version }).game, server), refusal);
    }
  });

  it("refuses an SDK that names no version, and a stock client only if it names a lower one", async () => {
    const { url } = await serve(current.game);
    const login = await logIn(url);
    assert.equal((await reserve(url, login, { isStock: true })).code, "OUTDATED");
    const stock = async (body) => (await post(`${url}/matchmake/join/meta`, body, login.token)).status;
    const statuses = [
      await stock({}),
      await stock({ gameVersion: "1.9" }),
      await stock({ gameVersion: "1" }),
    ];
    assert.deepEqual(statuses, [200, 200, 409]);
  });

  it("ends an open tab, whose stored commands run after the reload", async () => {
    const old = armory({ version: "1.8" });
    const storage = fakeStorage();
    const server = await serve(old.game);
    const ann = await join(old.game, server, { deviceKey, storage });
    ann.on("error", () => {});
    let waiting;
    await server.restart({ game: current.game }, () => void (waiting = ann.profile.commands.buy("axe")));
    await assert.rejects(waiting, { code: "OUTCOME_UNKNOWN", message: /stays stored.*needs version/ });
    assert.equal(ann.status, "outdated");
    await assert.rejects(join(old.game, server, { deviceKey, storage }), { code: "OUTDATED" });
    const reloaded = await join(current.game, server, { deviceKey, storage });
    assert.deepEqual([reloaded.profile.state.gold, storage.length], [90, 0]);
  });

  it("stops the start if it has no order, or would shut out the game's own clients", async () => {
    for (const [version, message] of [
      [undefined, /numbers with dots/],
      ["abc123", /numbers with dots/],
      [2, /its own clients/],
    ])
      await assert.rejects(serve(armory({ version, oldestVersion: 3 }).game), {
        code: "BAD_DEFINITION",
        message,
      });
  });
});
