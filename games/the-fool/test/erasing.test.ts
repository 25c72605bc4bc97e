import assert from "node:assert/strict";
import { createWorld } from "metaroom/testing";
import { afterTest } from "../../../test/support/cleanup.ts";
import { lobby } from "../entities/lobby.ts";
import { table } from "../entities/table.ts";
import backend from "../game.server.ts";
import game from "../game.ts";
import { meet } from "./meet.ts";

describe("an erased player of The Fool", () => {
  for (const when of ["while the table waits for her", "in mid-game", "long after the game"]) {
    it(`leaves the lobby and her seat, and the game comes to its end: ${when}`, async () => {
      const world = await createWorld(game, { backend });
      afterTest(() => world.close());
      const [ann, bob] = [await world.join("ann"), await world.join("bob")];
      ann.on("error", () => {});
      await ann.profile.commands.rename({ name: "Annabel" });
      const ref = table.ref(await meet([ann, bob]));
      const seat = await bob.entity(ref).subscribe();
      if (when !== "while the table waits for her") await ann.entity(ref).subscribe();
      await seat.commands.setAuto({ auto: true });
      const playOut = async () => {
        for (let turns = 0; seat.state.phase !== "over" && turns < 100; turns++) await world.advance(10_000);
      };
      if (when === "long after the game") await playOut();
      await world.settle();

      await world.erasePlayer("ann");
      await playOut();
      for (const each of [ref, lobby.ref()]) {
        const state = await world.entity(each).read();
        const text = JSON.stringify(state, (_key, value) => (value instanceof Map ? [...value] : value));
        assert.doesNotMatch(text, /Annabel|"ann"/);
      }
      assert.deepEqual(
        [seat.state.phase, bob.profile.state.games, await world.deadLetters()],
        ["over", 1, []],
      );
    });
  }
});
