import assert from "node:assert/strict";
import { test } from "node:test";
import { config, startWorld } from "../test/world.ts";
import { inbox } from "./inbox.ts";

test("a gift is claimed once, also from two tabs", async (t) => {
  const { world, ann } = await startWorld(t);
  const tabs = [ann, await world.join("ann")];
  const boxes = await Promise.all(tabs.map((tab) => tab.entity(inbox.ref("ann")).subscribe()));
  const claims = await Promise.allSettled(boxes.map((box) => box.commands.claim(1)));
  await world.settle();
  assert.deepEqual(claims.map(({ status }) => status).sort(), ["fulfilled", "rejected"]);
  assert.equal(ann.profile.state.gems, 100);
});

test("an operator writes to one player or to all, online or not", async (t) => {
  const { world, bob } = await startWorld(t);
  await bob.close();
  await world.entity(inbox.ref("ann")).commands.deliver({ subject: "For you" });
  await assert.rejects(world.entity(inbox.ref("anne")).commands.deliver({ subject: "Typo" }), {
    code: "NO_PLAYER",
  });
  await world.jobs.start(inbox, { command: "deliver", args: { subject: "For all", gems: 5 } });
  await world.advance(2000);
  const subjects = async (id: string) =>
    (await world.entity(inbox.ref(id)).read())?.mails.map((mail) => mail.subject);
  assert.deepEqual(await subjects("ann"), ["For all", "For you", "Welcome to the hall"]);
  assert.deepEqual(await subjects("bob"), ["For all", "Welcome to the hall"]);
});

test("a full inbox loses no gift", async (t) => {
  const { world, ann } = await startWorld(t, { inbox: { ...config.inbox, maxMails: 1 } });
  await world.entity(inbox.ref("ann")).commands.deliver({ subject: "One more" });
  await world.settle();
  assert.equal(ann.profile.state.gems, 100);
});
