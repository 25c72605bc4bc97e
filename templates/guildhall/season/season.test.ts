import assert from "node:assert/strict";
import { test } from "node:test";
import { inbox } from "../inbox/inbox.ts";
import { startWorld } from "../test/world.ts";
import { endOfWeek, standing, weekOf } from "./standing.ts";

test("the week's ranks are paid by mail, once, also to a player who has scored since", async (t) => {
  const { world, ann, bob } = await startWorld(t);
  const season = weekOf(world.now);
  for (const player of [ann, bob, bob]) await player.profile.commands.levelUp("squire");
  await world.settle();
  const around = await ann.index(standing, "glory", { season }).around("ann");
  assert.deepEqual(
    around.map(({ key, rank, value }) => [key, rank, value]),
    [
      ["bob", 1, 10],
      ["ann", 2, 5],
    ],
  );

  await world.advance(endOfWeek(season) - world.now + 1000);
  await ann.profile.commands.levelUp("squire");
  await world.advance(120_000);
  await world.restart();
  await world.advance(120_000);
  const gifts = async (id: string) =>
    (await world.entity(inbox.ref(id)).read())?.mails.map(({ gems }) => gems);
  assert.deepEqual([await gifts("bob"), await gifts("ann"), await gifts("cy")], [[300, 50], [100, 50], [50]]);
  assert.equal(await world.index(standing, "glory", { season: season + 1 }).rank("ann"), 1);
});
