import assert from "node:assert/strict";
import { SERVER } from "metaroom";
import { HOUR, skipTime } from "../support/clocks.ts";
import { join, serve } from "../support/server.ts";
import { inStore } from "../support/stored.ts";
import { until } from "../support/until.ts";
import game, { profile, vault } from "./fixtures/bank.ts";
import { range } from "./fixtures/watching.ts";

let server, ann, bob;
const refOf = ({ playerId }) => profile.ref(playerId);
const stateOf = (player) => server.entity(refOf(player)).read();

async function start() {
  server = await serve(game);
  [ann, bob] = await Promise.all([join(game, server), join(game, server)]);
}

/** Messages to one receiver keep their order, so all that `from` sent earlier has been dealt with. */
async function flush(from, to) {
  const before = (await stateOf(to)).letters.length;
  await from.profile.commands.post({ to: to.playerId, numbers: [-1] });
  await until(async () => (await stateOf(to)).letters.length > before);
}

describe("messages", () => {
  beforeEach(start);

  it("arrive once and in each sender's order, and leave the stored tables small", async () => {
    const cy = await join(game, server);
    const post = (from, first) =>
      range(100).map((n) =>
        from.profile.commands.post({ to: bob.playerId, numbers: range(3).map((m) => first + n * 3 + m) }),
      );
    await Promise.all([...post(ann, 0), ...post(cy, 1000)]);
    await until(() => bob.profile.state.letters.length >= 600);
    const { letters } = bob.profile.state;
    assert.deepEqual(
      letters.filter((n) => n < 1000),
      range(300),
    );
    assert.deepEqual(
      letters.filter((n) => n >= 1000).map((n) => n - 1000),
      range(300),
    );
    for (const sender of [ann, cy, ann]) await flush(sender, bob);
    await server.close();
    const [sender, receiver] = await inStore({ game: "bank", dataDir: server.dataDir }, (store) =>
      Promise.all([ann, bob].map((player) => store.load(refOf(player)))),
    );
    assert.ok(Object.keys(receiver.inbox).length <= 100, `${Object.keys(receiver.inbox).length} receipts`);
    assert.ok(Object.keys(sender.outbox ?? {}).length <= 1);
  });

  it("reach the sender itself, and a player who is offline", async () => {
    await bob.close();
    for (const to of [ann, bob]) await flush(ann, to);
    assert.deepEqual([(await stateOf(ann)).letters, (await stateOf(bob)).letters], [[-1], [-1]]);
  });

  it("are delivered after their sender has left", async () => {
    await ann.profile.commands.post({ to: bob.playerId, numbers: range(250) });
    await ann.close();
    await until(() => bob.profile.state.letters.length >= 250);
    assert.deepEqual(bob.profile.state.letters, range(250));
  });

  it("that are rejected or addressed to no profile create nothing, and hold up no others", async () => {
    await ann.profile.commands.wire({ to: bob.playerId, gold: 13 });
    await ann.profile.commands.wire({ to: "nobody", gold: 1 });
    await flush(ann, bob);
    assert.deepEqual([(await stateOf(bob)).gold, await stateOf({ playerId: "nobody" })], [100, undefined]);
  });

  it("are refused beyond 1,000 undelivered", async () => {
    await assert.rejects(ann.profile.commands.post({ to: bob.playerId, numbers: range(1001) }), {
      code: "LIMIT_EXCEEDED",
    });
    await flush(ann, bob);
    assert.deepEqual((await stateOf(bob)).letters, [-1]);
  });
});

describe("commands as values", () => {
  beforeEach(start);

  it("are plain data", () => {
    const value = vault.ref("v").bind("ring", { name: "a" });
    assert.deepEqual(JSON.parse(JSON.stringify(value)), value);
  });

  it("are called with the rest of their arguments, predicted, as their supplier", async () => {
    const held = await ann.entity(vault.ref("v")).subscribe();
    const answer = ann.profile.commands.callNow(vault.ref("v").bind("ring", { name: "a" }));
    assert.equal(held.state.rings.get("a"), 2);
    assert.equal(await answer, ann.playerId);
    await ann.profile.commands.callNow(vault.ref("v").bind("ring", { name: "b", times: 5 }));
    assert.deepEqual(
      [...(await server.entity(vault.ref("v")).read()).rings],
      [
        ["a", 2],
        ["b", 5],
      ],
    );
  });

  it("are stored in a reminder and run after a restart", async () => {
    await ann.profile.commands.later({
      name: "r",
      after: HOUR,
      then: refOf(ann).bind("ring", { name: "a" }),
    });
    await server.restart({}, () => skipTime(HOUR));
    await until(() => ann.profile.state.rings.get("a") === 1);
  });

  it("must be on an entity that the command names", async () => {
    await assert.rejects(ann.profile.commands.callUnnamed(vault.ref("v").bind("ring", { name: "a" })), {
      code: "FORBIDDEN",
      message: /"uses"/,
    });
  });

  it("are refused when they name no command or entity type", async () => {
    const value = vault.ref("v").bind("ring", { name: "a" });
    await assert.rejects(ann.profile.commands.callNow({ ...value, $command: "constructor" }), {
      code: "UNKNOWN_COMMAND",
    });
    await assert.rejects(ann.profile.commands.callNow({ ...value, type: "attic" }), { code: "NOT_FOUND" });
    await assert.rejects(ann.profile.commands.callNow({ type: "vault", key: "v" }), { code: "INVALID_ARGS" });
  });

  for (const claim of ["the server", "the entity's owner"]) {
    it(`get only their supplier's rights, though they claim to be by ${claim}`, async () => {
      const { callNow, sendOn, later } = ann.profile.commands;
      const values = [refOf(ann).bind("receive", { gold: 50 }), refOf(bob).bind("ring", { name: "a" })];
      for (const value of values) {
        const then = { ...value, by: claim === "the server" ? SERVER : bob.playerId };
        await assert.rejects(callNow(then), { code: "FORBIDDEN" });
        await sendOn(then);
        await later({ name: value.$command, after: 0, then });
        // A value within a value is the supplier's too.
        await sendOn(refOf(ann).bind("sendOn", then));
      }
      await later({ name: "last", after: 50, then: refOf(ann).bind("ring", { name: "last" }) });
      await until(() => ann.profile.state.rings.has("last"));
      for (const to of [ann, ann, bob]) await flush(ann, to);
      assert.deepEqual([(await stateOf(ann)).gold, (await stateOf(bob)).rings.size], [100, 0]);
    });
  }

  it("have every right when server code supplies them", async () => {
    await server.entity(refOf(ann)).commands.callNow(refOf(bob).bind("receive", { gold: 50 }));
    assert.equal((await stateOf(bob)).gold, 150);
  });
});
