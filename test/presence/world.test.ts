import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, secret } from "metaroom";
import { startLocal } from "metaroom/local";
import { createWorld } from "metaroom/testing";
import { z } from "zod";
import game, { club } from "../fixtures/clubs.ts";
import { afterTest } from "../support/cleanup.ts";
import { runExample } from "../support/doc-examples.ts";

async function open(rules = game, options = {}) {
  const world = await createWorld(rules, options);
  afterTest(() => world.close());
  return world;
}

/** Each value of the handle's `online` from now on, as text. */
function follow(handle) {
  const seen = [];
  handle.onPresence((online) => seen.push([...online].sort().join()));
  return seen;
}

describe("presence", () => {
  it("does what docs/guides/presence.md shows", () => runExample("guides/presence.md", "play.ts"));

  it("counts a player's tabs once, and hides a reload", async () => {
    const world = await open();
    const { profile: ann } = await world.join("ann");
    await ann.commands.befriend("bob");
    const seen = follow(ann);
    const tabs = [await world.join("bob"), await world.join("bob")];
    await tabs[0].close();
    await world.advance(10_000);
    await tabs[1].close();
    await world.advance(2999);
    const reloaded = await world.join("bob");
    await world.advance(10_000);
    assert.deepEqual(seen, ["bob"]);
    await reloaded.close();
    await world.advance(3000);
    assert.deepEqual(seen, ["bob", ""]);
  });

  it("follows the list, and is whole when a subscription opens", async () => {
    const world = await open(game, { encoding: "json" });
    const [{ profile: ann }] = await Promise.all(["ann", "bob", "cid", "dee"].map((id) => world.join(id)));
    const [before, seen] = [ann.online, follow(ann)];
    for (const id of ["bob", "away", "cid", "ann"]) await ann.commands.befriend(id);
    await ann.commands.unfriend("bob");
    await ann.commands.work();
    await world.settle();
    assert.deepEqual(seen, ["bob", "bob,cid", "ann,bob,cid", "ann,cid"]);
    assert.equal(before.size, 0);
    assert.deepEqual((await world.join("ann")).profile.online, new Set(["ann", "cid"]));
  });

  it("keeps its last value while offline, and catches up after that and after a restart", async () => {
    const world = await open();
    const [ann, bob] = [await world.join("ann"), await world.join("bob")];
    for (const id of ["bob", "cid"]) await ann.profile.commands.befriend(id);
    await world.settle();
    const seen = follow(ann.profile);
    world.drop(ann);
    await world.advance(1000);
    ann.network.offline = true;
    await bob.close();
    await world.join("cid");
    await world.advance(5000);
    assert.deepEqual([seen, [...ann.profile.online]], [[], ["bob"]]);
    ann.network.offline = false;
    await world.advance(1000);
    assert.deepEqual(seen, ["cid"]);
    await world.restart();
    await world.advance(5000);
    assert.deepEqual([...ann.profile.online], ["cid"]);
  });

  it("tells a club's members of each other, and nothing more to one who is shut out", async () => {
    const world = await open();
    const [ann, bob] = [await world.join("ann"), await world.join("bob")];
    bob.on("error", () => {});
    const { commands } = world.entity(club.ref("a"));
    for (const id of ["ann", "bob", "cid"]) await commands.add(id);
    const handles = await Promise.all([ann, bob].map((each) => each.entity(club.ref("a")).subscribe()));
    assert.deepEqual(handles[1].online, new Set(["ann", "bob"]));
    const seen = handles.map(follow);
    await commands.remove("bob");
    (await world.join("cid")).on("error", () => {});
    await world.erasePlayer("cid");
    await world.advance(3000);
    assert.deepEqual(seen, [["ann", "ann,cid", "ann"], []]);
  });

  it("works in the local engine", async () => {
    const engine = await startLocal(game);
    afterTest(() => engine.close());
    const session = await engine.connect();
    const changed = new Promise((resolve) => session.profile.onPresence(resolve));
    await session.profile.commands.befriend(session.playerId);
    assert.deepEqual(await changed, new Set([session.playerId]));
  });
});

describe("a presence function", () => {
  async function playWith(presence) {
    const profile = defineEntity("profile", {
      state: schema({ count: t.int32(), gold: t.int32(), crush: secret(t.string()) }, "Watcher"),
      presence,
      commands: (command) => ({
        set: command({ args: z.int(), run: ({ state }, count) => void (state.count = count) }),
        work: command({ run: ({ state }) => ++state.gold }),
      }),
    });
    const errors = [];
    const log = { debug() {}, info() {}, warn() {}, error: ({ err }) => errors.push(err.message) };
    const world = await open(defineGame({ name: "watchers", profile }), { log });
    const { profile: me } = await world.join("p0");
    const onlineAt = async (count) => (await me.commands.set(count), await world.settle(), [...me.online]);
    return { me, errors, onlineAt };
  }

  it("runs again only when a field that it read has changed", async () => {
    let runs = 0;
    const { me } = await playWith(({ state }) => (runs++, [`p${state.count}`, "", undefined]));
    await me.commands.work();
    assert.deepEqual([runs, [...me.online]], [1, ["p0"]]);
    await me.commands.set(1);
    assert.equal(runs, 2);
  });

  const ids = (length) => Array.from({ length }, (_, index) => `p${index}`);
  function* endless() {
    for (;;) yield "p0";
  }
  const FAULTS = {
    "names too many": [() => ids(1001), /names over 1000 players/],
    "never ends": [endless, /names over 1000 players/],
    throws: [(state) => state.nothing.keys(), /"presence" of "profile" failed: Cannot read/],
    "returns one id": [() => "p0", /must return a list of player ids, not "p0"/],
    "returns pairs": [() => new Map([["p0", true]]), /which is no player's id/],
    "reads a hidden field": [(state) => ["p0", state.crush], /uses a hidden field/],
  };
  for (const [what, [fault, message]] of Object.entries(FAULTS)) {
    it(`that ${what} is reported once, and shows nobody until the state is mended`, async () => {
      const { errors, onlineAt } = await playWith(({ state }) =>
        state.count < 0 ? fault(state) : ids(1000),
      );
      assert.deepEqual([await onlineAt(-1), await onlineAt(-2), await onlineAt(1)], [[], [], ["p0"]]);
      assert.equal(errors.length, 1);
      assert.match(errors[0], message);
    });
  }

  it("is refused at definition unless it is a synchronous function", () => {
    for (const presence of [["ann"], async () => []])
      assert.throws(() => club.extend({ presence }), /"presence" must be a synchronous function/);
  });
});
