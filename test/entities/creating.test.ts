import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { rigOf } from "../server/runtime/rig.ts";
import { worldOf } from "./fixtures/post.ts";

const State = schema({ claimed: t.boolean() }, "Claim");
const commands = (command) => ({
  claim: command({ run: ({ state }) => void (state.claimed = true) }),
  rename: command({ args: z.string().max(20), run() {} }),
});
const daily = defineEntity("daily", { state: State, key: "player", commands });
const run = defineEntity("run", { state: State, commands });
const room = defineEntity("room", { state: State, access: "open", commands });
const profile = defineEntity("profile", { state: State, commands });
const game = defineGame({ name: "creating", profile, entities: [daily, run, room] });

describe("What one player can make the server store", () => {
  it('is one entity of a type whose key is "player"', async () => {
    const { connect } = rigOf(game);
    assert.equal(await (await connect("ann", daily.ref("ann"))).call("claim"), undefined);
    assert.throws(() => daily.ref("ann:1"), { code: "INVALID_ARGS" });
    await assert.rejects(connect("ann", { type: "daily", key: "ann:1" }), { code: "INVALID_ARGS" });
    await assert.rejects(connect("ann", daily.ref("bob")), { code: "FORBIDDEN" });
  });

  it("is so many new entities a day, of all types together", async () => {
    const world = await worldOf(game, { backend: { entitiesPerDay: 3 } });
    const [ann, bob] = [await world.join("ann"), await world.join("bob")];
    const visit = async (player, ref) => (await player.entity(ref).subscribe()).close();
    for (const ref of [run.ref("ann:1"), run.ref("ann:2"), room.ref("a")]) await visit(ann, ref);
    await assert.rejects(visit(ann, room.ref("b")), { code: "LIMIT_EXCEEDED", message: /entitiesPerDay/ });
    await visit(ann, run.ref("ann:1"));
    await visit(bob, room.ref("b"));
    await world.entity(run.ref("ann:3")).commands.claim();
    await world.advance(86_400_000 / 3 + 1);
    await visit(ann, room.ref("c"));
    await assert.rejects(visit(ann, room.ref("d")), { code: "LIMIT_EXCEEDED" });
  });

  it("does not grow with arguments that are refused or ignored", async () => {
    const { connect, store, advance } = rigOf(game);
    const ann = await connect("ann");
    for (let count = 0; count < 10; count++) {
      assert.equal(await ann.call("rename", "x".repeat(7800)), "INVALID_ARGS");
      await ann.call("claim", "x".repeat(7800));
    }
    ann.leave();
    await advance(0);
    const { history } = await store.load(profile.ref("ann"));
    assert.deepEqual([history.split("\n").length, history.length < 5000], [20, true]);
  });
});
