import assert from "node:assert/strict";
import { test, type TestContext } from "node:test";
import { config, startWorld } from "../test/world.ts";
import { friends } from "./friends.ts";

async function lists(t: TestContext, limits = {}) {
  const { world, ...players } = await startWorld(t, { friends: { ...config.friends, ...limits } });
  const open = (id: keyof typeof players) => players[id].entity(friends.ref(id)).subscribe();
  const [ann, bob, cy] = [await open("ann"), await open("bob"), await open("cy")];
  /** How Ann and Bob stand on each other's lists. */
  const ties = async () => (await world.settle(), [ann.state.ties.get("bob"), bob.state.ties.get("ann")]);
  return { world, players, ann, bob, cy, ties };
}

test("an invitation is accepted, and either side can end the friendship", async (t) => {
  const { ann, bob, ties } = await lists(t);
  await ann.commands.invite("bob");
  assert.deepEqual(await ties(), ["invited", "asking"]);
  await bob.commands.invite("ann");
  assert.deepEqual(await ties(), ["friend", "friend"]);
  await bob.commands.remove("ann");
  assert.deepEqual(await ties(), [undefined, undefined]);
});

test("invitations that cross make a friendship, and friends see who is online", async (t) => {
  const { world, players, ann, bob, ties } = await lists(t);
  await Promise.all([ann.commands.invite("bob"), bob.commands.invite("ann")]);
  assert.deepEqual(await ties(), ["friend", "friend"]);
  await world.advance(1000);
  assert.deepEqual([...ann.online], ["bob"]);
  await players.bob.close();
  await world.advance(30_000);
  assert.deepEqual([...ann.online], []);
});

test("a blocked player's invitation never shows", async (t) => {
  const { ann, bob, ties } = await lists(t);
  await bob.commands.invite("ann");
  await ann.commands.block("bob");
  await bob.commands.invite("ann");
  assert.deepEqual(await ties(), ["blocked", "invited"]);
  await bob.commands.remove("ann");
  assert.deepEqual(await ties(), ["blocked", undefined]);
});

test("a list has limits, and takes only real players", async (t) => {
  const { world, ann, cy } = await lists(t, { maxFriends: 1, maxInvitations: 1 });
  for (const id of ["ann", "nobody"]) await assert.rejects(ann.commands.invite(id), { code: "NO_PLAYER" });
  await ann.commands.remove("nobody");
  assert.equal(await world.entity(friends.ref("nobody")).read(), undefined);
  await ann.commands.invite("bob");
  await assert.rejects(ann.commands.invite("cy"), { code: "FULL" });
  await assert.rejects(cy.commands.invite("bob"), { code: "FULL" });
});

test("an erased player leaves the lists of others", async (t) => {
  const { world, players, ann, bob } = await lists(t);
  await ann.commands.invite("bob");
  players.ann.on("error", () => {});
  await world.erasePlayer("ann");
  await world.settle();
  assert.equal(bob.state.ties.size, 0);
});
