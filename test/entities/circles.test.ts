import assert from "node:assert/strict";
import { defineGame } from "metaroom";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../support/cleanup.ts";
import { club } from "./fixtures/circle/club.ts";
import { player } from "./fixtures/circle/player.ts";

describe("entities that use each other", () => {
  async function twoPlayers() {
    const world = await createWorld(defineGame({ name: "clubs", profile: player, entities: [club] }));
    afterTest(() => world.close());
    return { world, ann: await world.join("ann"), bob: await world.join("bob") };
  }

  it("reach their own type", async () => {
    const { world, ann, bob } = await twoPlayers();
    assert.equal(await ann.profile.commands.give({ to: "bob", gold: 3 }), 7);
    await world.advance(1000);
    await world.settle();
    assert.deepEqual([ann.profile.state.gold, bob.profile.state.gold], [8, 14]);
    assert.equal(await ann.profile.commands.rank(), 2);
  });

  it("reach each other from two files, and are predicted", async () => {
    const { world, ann, bob } = await twoPlayers();
    const owls = await ann.entity(club.ref("owls")).subscribe();
    const entered = ann.profile.commands.enter("owls");
    assert.deepEqual([ann.profile.state.club, [...owls.state.members]], ["owls", ["ann"]]);
    assert.deepEqual([await entered, await bob.profile.commands.enter("owls")], [1, 2]);
    await owls.commands.expel("bob");
    await world.settle();
    assert.deepEqual({ ...bob.profile.state }, { gold: 15, club: "" });
  });
});
