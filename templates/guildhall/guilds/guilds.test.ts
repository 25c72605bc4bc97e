import assert from "node:assert/strict";
import { test, type TestContext } from "node:test";
import { inbox } from "../inbox/inbox.ts";
import { config, startWorld } from "../test/world.ts";
import { guild } from "./guild.ts";
import { membership } from "./membership.ts";

/** Ann has founded the Owls, and Bob has joined. */
async function owls(t: TestContext, changes = {}) {
  const { world, ...players } = await startWorld(t, { guilds: { ...config.guilds, ...changes } });
  const open = (id: keyof typeof players) => players[id].entity(membership.ref(id)).subscribe();
  const [ann, bob, cy] = [await open("ann"), await open("bob"), await open("cy")];
  await ann.commands.found({ key: "owls", name: "Night Owls" });
  await bob.commands.join("owls");
  const hall = (id: keyof typeof players) => players[id].entity(guild.ref("owls")).subscribe();
  const stored = async () => (await world.entity(guild.ref("owls")).read())!;
  const roles = async () => [...(await stored()).members].map(([id, { role }]) => `${id} ${role}`);
  return { world, players, ann, bob, cy, hall, stored, roles };
}

test("a guild is found by its name, which no other can take", async (t) => {
  const { players, cy } = await owls(t);
  const { rows } = await players.cy.index(guild, "name").list({ prefix: "night" });
  assert.deepEqual(rows[0]?.row, { name: "Night Owls", members: 2, bossLevel: 1 });
  await assert.rejects(cy.commands.found({ key: "other", name: "night owls" }), { code: "TAKEN" });
  await assert.rejects(cy.commands.found({ key: "owls", name: "Larks" }), { code: "EXISTS" });
  assert.deepEqual([players.ann.profile.state.gold, players.cy.profile.state.gold], [100, 200]);
});

test("a guild has a limit, and only its members see it", async (t) => {
  const { bob, cy, hall } = await owls(t, { maxMembers: 2 });
  await assert.rejects(cy.commands.join("owls"), { code: "FULL" });
  await assert.rejects(cy.commands.join("nowhere"), { code: "NO_GUILD" });
  await assert.rejects(bob.commands.found({ key: "larks", name: "Larks" }), { code: "IN_A_GUILD" });
  await assert.rejects(hall("cy"), { code: "FORBIDDEN" });
});

test("leaders give roles, and a higher role expels a lower one", async (t) => {
  const { world, cy, hall, roles } = await owls(t);
  await cy.commands.join("owls");
  const [asAnn, asBob] = [await hall("ann"), await hall("bob")];
  await assert.rejects(asBob.commands.expel("cy"), { code: "NOT_ALLOWED" });
  await assert.rejects(asBob.commands.setRole({ id: "bob", role: "leader" }), { code: "NOT_ALLOWED" });
  await asAnn.commands.setRole({ id: "bob", role: "officer" });
  await world.settle();
  await assert.rejects(asBob.commands.expel("ann"), { code: "NOT_ALLOWED" });
  await asBob.commands.expel("cy");
  await world.settle();
  assert.deepEqual([await roles(), cy.state.guild], [["ann leader", "bob officer"], ""]);
});

test("the last leader hands over, and the last member frees the name", async (t) => {
  const { world, players, bob, cy, roles } = await owls(t);
  await world.advance(1000);
  await cy.commands.join("owls");
  players.ann.on("error", () => {});
  await world.erasePlayer("ann");
  assert.deepEqual(await roles(), ["bob leader", "cy member"]);
  await bob.commands.leave();
  assert.deepEqual(await roles(), ["cy leader"]);
  await cy.commands.leave();
  await bob.commands.found({ key: "again", name: "Night Owls" });
});

test("the chat is short, and paced", async (t) => {
  const { world, hall, stored } = await owls(t, { chatLines: 2 });
  const { commands } = await hall("ann");
  for (const text of ["one", "two", "three"]) {
    await commands.say(text);
    await assert.rejects(commands.say("again"), { code: "TOO_SOON" });
    await world.advance(1000);
  }
  assert.deepEqual(
    (await stored()).chat.map(({ text }) => text),
    ["two", "three"],
  );
});

test("the boss's reward reaches each member once, through a restart", async (t) => {
  const { world, ann, bob, stored } = await owls(t, { bossHealth: 20 });
  await ann.commands.attack();
  await assert.rejects(ann.commands.attack(), { code: "TOO_SOON" });
  await bob.commands.attack();
  await world.restart();
  await world.advance(10_000);
  const gifts = async (id: string) =>
    (await world.entity(inbox.ref(id)).read())?.mails.map(({ gems }) => gems);
  assert.deepEqual([await gifts("ann"), await gifts("bob"), await gifts("cy")], [[5, 50], [5, 50], [50]]);
  assert.equal((await stored()).bossLevel, 2);
});
