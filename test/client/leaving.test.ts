import assert from "node:assert/strict";
import { createWorld } from "metaroom/testing";
import game, { club } from "../fixtures/clubs.ts";
import { afterTest } from "../support/cleanup.ts";

describe("a player who loses access to an entity", () => {
  async function members() {
    const world = await createWorld(game);
    afterTest(() => world.close());
    for (const id of ["ann", "bob"]) await world.entity(club.ref("a")).commands.add(id);
    async function tab(playerId) {
      const session = await world.join(playerId);
      const handle = await session.entity(club.ref("a")).subscribe();
      const heard = [];
      session.on("error", ({ code }) => heard.push(`error ${code}`));
      handle.onEnd(({ code }) => heard.push(`end ${code}`));
      return { session, handle, heard };
    }
    return { world, ann: await tab("ann"), otherTab: await tab("ann"), bob: await tab("bob") };
  }

  const WAYS = {
    "on that entity": ({ handle }) => handle.commands.remove("ann"),
    "on another entity": ({ session }) => session.profile.commands.leave("a"),
  };
  for (const [where, leave] of Object.entries(WAYS)) {
    it(`by their own command ${where} has left, which is no error in any tab`, async () => {
      const { world, ann, otherTab, bob } = await members();
      await leave(ann);
      await world.settle();
      assert.deepEqual([ann.heard, otherTab.heard, bob.heard], [["end CLOSED"], ["end CLOSED"], []]);
      assert.equal(ann.handle.endReason.message, 'This player has left club "a".');
      await assert.rejects(ann.handle.commands.setMotto("bye"), { code: "FORBIDDEN" });
    });
  }

  it("by another's command is told so as an error", async () => {
    const { world, ann, bob } = await members();
    await bob.handle.commands.remove("ann");
    await world.settle();
    assert.deepEqual(ann.heard.sort(), ["end FORBIDDEN", "error FORBIDDEN"]);
    assert.equal(ann.handle.endReason.code, "FORBIDDEN");
  });
});
