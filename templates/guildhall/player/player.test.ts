import assert from "node:assert/strict";
import { test } from "node:test";
import { config, startWorld } from "../test/world.ts";
import { DAY_MS } from "./heroes.ts";
import { profile } from "./profile.ts";

test("heroes earn while the player is away, up to a limit", async (t) => {
  const { world, ann } = await startWorld(t);
  await world.advance(10_500);
  assert.equal(await ann.profile.commands.collect(), 10);
  await world.advance(500);
  assert.equal(await ann.profile.commands.collect(), 1);
  await ann.close();
  await world.advance(DAY_MS);
  assert.equal(await (await world.join("ann")).profile.commands.collect(), 8 * 3600);
});

test("levels cost more and more, and pay only from then on", async (t) => {
  const { world, ann } = await startWorld(t);
  const { state, commands } = ann.profile;
  await world.advance(10_000);
  await commands.levelUp("squire");
  await commands.levelUp("squire");
  assert.deepEqual([state.gold, state.heroes.get("squire")], [200 + 10 - 20 - 80, 3]);
  await assert.rejects(commands.levelUp("squire"), { code: "TOO_POOR" });
  await assert.rejects(commands.levelUp("wizard"), { code: "NO_HERO" });
});

test("a rare hero is guaranteed after a run of misses", async (t) => {
  const summon = { gems: 10, rarePercent: 0, guaranteedAfter: 2 };
  const { ann } = await startWorld(t, { player: { ...config.player, summon } });
  const rares = [];
  for (let n = 0; n < 5; n++)
    rares.push(ann.config.player.heroes[await ann.profile.commands.summon()]!.isRare);
  assert.deepEqual(rares, [false, false, true, false, false]);
  await assert.rejects(ann.profile.commands.summon(), { code: "TOO_POOR" });
});

test("there is one reward each day", async (t) => {
  const { world, ann } = await startWorld(t);
  await ann.profile.commands.claimDaily();
  await assert.rejects(ann.profile.commands.claimDaily(), { code: "CLAIMED" });
  await world.advance(DAY_MS);
  await ann.profile.commands.claimDaily();
  assert.equal(ann.profile.state.gems, 50 + 2 * 20);
});

test("a name is readable, and belongs to one player", async (t) => {
  const { ann, bob } = await startWorld(t);
  await ann.profile.commands.rename(" Ann ");
  for (const twin of ["ANN", "Ａｎｎ", "A\u200dnn"])
    await assert.rejects(bob.profile.commands.rename(twin), { code: "TAKEN" });
  for (const bad of ["", "\u3164\u3164", "ab\u202ecd", "x".repeat(21)])
    await assert.rejects(bob.profile.commands.rename(bad), { code: "INVALID_ARGS" });
  for (const good of ["Zoë O'Neil", "勇者", "अर्जुन"]) await bob.profile.commands.rename(good);
  assert.deepEqual((await bob.index(profile, "name").list({ prefix: "an" })).rows[0]?.row, { name: "Ann" });
});
