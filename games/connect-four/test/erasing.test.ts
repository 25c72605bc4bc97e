import assert from "node:assert/strict";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../../../test/support/cleanup.ts";
import { lobby } from "../entities/lobby.ts";
import { match } from "../entities/match.ts";
import backend from "../game.server.ts";
import game from "../game.ts";

describe("an erased player of Connect Four", () => {
  let world, ann, bob;
  const read = (ref) => world.entity(ref).read();
  const assertGoneFrom = async (...refs) => {
    for (const ref of refs) {
      const text = JSON.stringify(await read(ref), (_key, value) =>
        value instanceof Map ? [...value] : value,
      );
      assert.doesNotMatch(text, /Annabel|"ann"/, ref.type);
    }
  };
  async function meet(options = {}) {
    const [host, guest] = await Promise.all([ann, bob].map((each) => each.entity(lobby.ref()).subscribe()));
    await guest.commands.joinTable({ table: await host.commands.openTable(options) });
    await world.advance(1000);
    return match.ref((await bob.entity(lobby.ref()).queries.place()).match);
  }
  async function sitDown(ref) {
    const seats = await Promise.all([ann, bob].map((each) => each.entity(ref).subscribe()));
    await world.settle();
    return seats;
  }

  beforeEach(async () => {
    world = await createWorld(game, { backend });
    afterTest(() => world.close());
    [ann, bob] = [await world.join("ann"), await world.join("bob")];
    ann.on("error", () => {});
    await ann.profile.commands.rename({ name: "Annabel" });
  });

  it("leaves the leaderboard, the lobby and her matches, and loses the one that is going", async () => {
    const past = await meet({ private: true });
    await (await sitDown(past))[1].commands.resign();
    const going = await meet();
    await sitDown(going);
    const ranked = async () => (await world.index(game.profile, "rating").list()).rows.map(({ key }) => key);
    assert.deepEqual(await ranked(), ["ann", "bob"]);
    assert.equal((await read(lobby.ref())).matches.size, 1);

    await world.erasePlayer("ann");
    await world.advance(1000);
    await assertGoneFrom(lobby.ref(), past, going);
    assert.deepEqual(await ranked(), ["bob"]);
    const { versus, match: current } = bob.profile.state;
    assert.deepEqual([versus.wins, versus.defeats, current, await world.deadLetters()], [1, 1, "", []]);
  });

  it("calls off the match that waits for her", async () => {
    const ref = await meet({ private: true });
    await world.erasePlayer("ann");
    await assertGoneFrom(lobby.ref(), ref);
    assert.equal((await read(ref)).phase, "cancelled");
  });

  it("gives up her table in the lobby", async () => {
    await (await ann.entity(lobby.ref()).subscribe()).commands.openTable({});
    await world.advance(1000);
    assert.equal((await read(lobby.ref())).tables.size, 1);
    await world.erasePlayer("ann");
    await assertGoneFrom(lobby.ref());
  });
});
