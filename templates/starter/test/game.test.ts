import assert from "node:assert/strict";
import { test } from "node:test";
import { createWorld } from "metaroom/testing";
import game, { PICK_PRICE } from "../game.ts";

test("digging pays at once, and the server agrees", async () => {
  const world = await createWorld(game);
  const { profile } = await world.join();
  const confirmed = profile.commands.dig();
  const predicted = profile.state.gold;
  assert.ok(predicted > 0);
  assert.equal(await confirmed, predicted);
  await world.close();
});

test("a pick must be paid for", async () => {
  const world = await createWorld(game);
  const { profile } = await world.join();
  await assert.rejects(profile.commands.buyPicks({ count: 1 }), { code: "TOO_POOR" });
  while (profile.state.gold < PICK_PRICE) await profile.commands.dig();
  await profile.commands.buyPicks({ count: 1 });
  assert.equal(profile.state.picks, 2);
  await world.close();
});
