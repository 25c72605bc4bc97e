import assert from "node:assert/strict";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../../../test/support/cleanup.ts";
import { lobby } from "../entities/lobby.ts";
import { match } from "../entities/match.ts";
import game from "../game.ts";

describe("A Connect Four match in which somebody is absent", () => {
  let world, ref, red, yellow;
  const read = () => world.entity(ref).read();
  const sitDown = async (session) => ({ session, ...(await session.entity(ref).subscribe()) });
  const pass = (seconds) => world.advance(seconds * 1000);

  beforeEach(async () => {
    world = await createWorld(game);
    afterTest(() => world.close());
    const sessions = [await world.join("ann"), await world.join("bob")];
    const [host, guest] = await Promise.all(sessions.map((each) => each.entity(lobby.ref()).subscribe()));
    await guest.commands.joinTable({ table: await host.commands.openTable() });
    await pass(1);
    ref = match.ref((await sessions[0].entity(lobby.ref()).queries.place()).match);
    await Promise.all([host.close(), guest.close()]);
    const { seats } = await read();
    [red, yellow] = await Promise.all(
      seats.map(({ id }) => sitDown(sessions.find((each) => each.playerId === id))),
    );
    await world.settle();
  });

  it("lists the players who are connected, and no spectator", async () => {
    await sitDown(await world.join("eve"));
    await red.close();
    await world.settle();
    assert.deepEqual(yellow.state.connected, [yellow.session.playerId]);
    await sitDown(red.session);
    await world.settle();
    assert.deepEqual(yellow.state.connected.toSorted(), ["ann", "bob"]);
  });

  it("counts a move that a restart in the last second of the turn has held up", async () => {
    await pass(59);
    await world.restart();
    red.session.network.offline = true;
    const moved = red.commands.dropDisc({ column: 0 });
    await pass(15);
    red.session.network.offline = false;
    await world.settle();
    await moved;
    assert.deepEqual([yellow.state.phase, yellow.state.turn, yellow.state.extensions], ["playing", 1, 0]);
  });

  it("gives no time to a player who comes and goes, with the match unloaded in between", async () => {
    const { deadline } = await read();
    await Promise.all([red.close(), yellow.close()]);
    for (let visit = 0; visit < 8; visit++) {
      await pass(7);
      await (await sitDown(red.session)).close();
    }
    assert.equal((await read()).deadline, deadline);
    await pass(6);
    assert.equal(red.session.profile.state.versus.defeats, 1);
  });

  it("extends a turn once for one outage, and then runs out", async () => {
    await pass(55);
    await world.restart();
    await world.settle();
    await Promise.all([red.close(), yellow.close()]);
    await pass(15);
    await (await sitDown(red.session)).close();
    assert.equal((await read()).phase, "playing");
    await pass(7);
    assert.equal(red.session.profile.state.versus.defeats, 1);
  });

  it("extends a turn ten times at most", async () => {
    await pass(55);
    for (let restarts = 0; restarts < 12; restarts++) {
      await world.restart();
      await world.settle();
      await pass(12);
    }
    assert.deepEqual([red.state.extensions, red.state.ending, red.state.winner], [10, "timeout", 1]);
  });

  for (const [when, happen] of Object.entries({
    "the opponent leaves": () => yellow.close(),
    "it gets no answer for a minute": () => pass(61),
  })) {
    it(`withdraws the offer of a rematch when ${when}`, async () => {
      await red.commands.resign();
      await red.commands.rematch();
      await (await sitDown(await world.join("eve"))).close();
      await world.settle();
      assert.equal(red.state.seats[0].wantsRematch, true);
      await happen();
      await world.settle();
      assert.deepEqual([red.state.phase, red.state.seats[0].wantsRematch], ["over", false]);
    });
  }
});
