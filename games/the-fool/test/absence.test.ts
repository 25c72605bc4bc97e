import assert from "node:assert/strict";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../../../test/support/cleanup.ts";
import { HOUR, skipTime } from "../../../test/support/clocks.ts";
import { join, serve } from "../../../test/support/server.ts";
import { until } from "../../../test/support/until.ts";
import { table } from "../entities/table.ts";
import game from "../game.ts";
import { meet } from "./meet.ts";

/** Gives the table's reference, and the session and view of the player who attacks first. */
async function deal(sessions) {
  const ref = table.ref(await meet(sessions));
  const views = await Promise.all(sessions.map((session) => session.entity(ref).subscribe()));
  await until(() => views.every(({ state }) => state.deadline > 0));
  const { turn } = views[0].state;
  return { ref, turn, session: sessions[turn], view: views[turn], other: views[1 - turn] };
}

describe("the turn clock of The Fool", () => {
  it("plays the card that was chosen while the server was down, and not the bot's", async () => {
    const server = await serve(game, { config: { turnMs: HOUR, graceMs: HOUR, arrivalMs: HOUR } });
    const { ref, turn, session, view } = await deal([await join(game, server), await join(game, server)]);
    const [card] = view.state.seats[turn].hand;
    let played;
    await server.restart({}, () => {
      session.network.offline = true;
      played = view.commands.play({ card });
      skipTime(2 * HOUR);
    });
    await until(async () => (await server.entity(ref).read()).deadline > Date.now());
    session.network.offline = false;
    await played;
    const { pairs, seats } = await server.entity(ref).read();
    assert.deepEqual([pairs, seats[turn].missed], [[{ attack: card, defence: "" }], 0]);
  });

  describe("in a world", () => {
    let world, dealt;
    beforeEach(async () => {
      world = await createWorld(game, { config: { botMs: 5000 } });
      afterTest(() => world.close());
      dealt = await deal([await world.join("ann"), await world.join("bob")]);
    });

    it("runs on for a player who has left, whom the others see as gone", async () => {
      const { view, other, turn, session } = dealt;
      await view.close();
      await world.advance(30_001);
      assert.equal(other.state.connected.includes(session.playerId), false);
      assert.equal(other.state.seats[turn].missed, 1);
    });

    it("does not wait for a bot after a restart", async () => {
      const { view, other } = dealt;
      await view.commands.setAuto({ auto: true });
      await world.restart();
      await world.advance(6000);
      await world.settle();
      assert.equal(other.state.pairs.length, 1);
    });
  });
});
