import assert from "node:assert/strict";
import { t } from "@colyseus/schema";
import { createWorld } from "metaroom/testing";
import { armory } from "../fixtures/armory.ts";
import { afterTest } from "../support/cleanup.ts";

const [v1, v2] = [armory(), armory({ added: true, price: 20 })];

async function open(game) {
  const world = await createWorld(game);
  afterTest(() => world.close());
  return world;
}

describe("a test world that restarts with other rules", () => {
  it("plays an old and a new tab side by side", async () => {
    const world = await open(v1.game);
    const before = await world.join("ann");
    await before.profile.commands.buy("axe");
    assert.equal(await world.restart({ game: v2.game }), world);
    const [fresh, cached] = [await world.join("ann"), await world.join("ann", { game: v1.game })];
    assert.deepEqual([before.predicting, fresh.predicting, cached.predicting], [false, true, false]);

    assert.equal(await before.profile.commands.buy("bow"), 70);
    await world.settle();
    const polished = fresh.profile.commands.polish();
    assert.equal(fresh.profile.state.gems, 4);
    assert.equal(await polished, 3);
    await world.settle();
    assert.deepEqual(fresh.profile.state.rack, [
      { level: 3, runes: [{ power: 3 }], name: "bow" },
      { level: 1, runes: [], name: "axe" },
    ]);
    for (const { profile } of [before, cached]) {
      assert.deepEqual(Object.keys(profile.state), ["gold", "rack", "chest"]);
      assert.deepEqual(profile.state.rack, [{ name: "bow" }, { name: "axe" }]);
    }
  });

  it("stops an old tab's predictions when only a value that a handler closes over has changed", async () => {
    const world = await open(v1.game);
    const ann = await world.join("ann");
    await world.restart({ backend: {} });
    assert.equal(ann.predicting, true);
    await world.restart({ game: armory({ price: 1 }).game });
    assert.deepEqual([ann.predicting, await ann.profile.commands.buy("axe")], [false, 99]);
  });

  it("ends the tabs that cannot play on, and lets new ones in", async () => {
    const world = await open(v1.game);
    const ann = await world.join("ann");
    const errors = [];
    ann.on("error", ({ code }) => errors.push(code));
    await world.restart({ game: armory({ fields: { gold: t.int64().default(100) } }).game });
    assert.deepEqual([ann.status, errors], ["outdated", ["OUTDATED"]]);
    await assert.rejects(world.join("ann", { game: v1.game }), { code: "OUTDATED" });
    assert.equal(await (await world.join("ann")).profile.commands.buy("axe"), 90);
  });

  it("refuses a tab that would wait for a deploy, rather than hang", async () => {
    const world = await open(v1.game);
    const next = armory({ fields: { gold: t.int64() }, profile: { version: 2, migrations: { 2() {} } } });
    await assert.rejects(world.join("ann", { game: next.game }), { code: "UNAVAILABLE" });
  });

  it("says so if what it is given is no game", async () => {
    const world = await open(v1.game);
    await assert.rejects(world.join("ann", { game: v2 }), { code: "INVALID_ARGS" });
    await assert.rejects(world.restart({ game: v2 }), { code: "INVALID_ARGS" });
  });
});
