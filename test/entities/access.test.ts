import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, secret, SERVER } from "metaroom";
import { z } from "zod";
import { join, serve } from "../support/server.ts";
import { until } from "../support/until.ts";
import { eventsOf, valuesOf } from "./fixtures/watching.ts";

const Purse = schema({ gold: t.int32().default(5), pin: secret(t.int32().default(1234)) }, "Purse");
const purse = {
  state: Purse,
  commands: (command) => ({
    earn: command({ run: ({ state }) => ++state.gold }),
    grant: command({
      serverOnly: true,
      args: z.int(),
      run: ({ state, playerId }, gold) => ((state.gold += gold), playerId),
    }),
    whoAmI: command({ run: ({ key, playerId }) => ({ key, playerId }) }),
  }),
  queries: (query) => ({
    gold: query({ run: ({ state }) => state.gold }),
    affords: query({ open: true, args: z.int(), run: ({ state }, price) => state.gold >= price }),
    pinIsEven: query({ run: ({ state }) => state.pin % 2 === 0 }),
    steal: query({ run: ({ state }) => state.gold++ }),
    refuse: query({ run: ({ reject }) => reject("NO") }),
  }),
};
const profile = defineEntity("profile", purse);
const chest = defineEntity("chest", purse);
const well = defineEntity("well", { ...purse, key: "integer", access: "open" });
const world = defineEntity("world", { ...purse, key: "single", access: "open" });
const shrine = defineEntity("shrine", { ...purse, access: "open", createdBy: "server" });
const guild = defineEntity("guild", {
  state: schema({ members: t.map("boolean"), motto: t.string() }, "Guild"),
  access: ({ state, playerId }) => state.members.has(playerId),
  commands: (command) => ({
    admit: command({ args: z.string(), run: ({ state }, id) => void state.members.set(id, true) }),
    expel: command({
      args: z.string(),
      run: ({ state }, id) => (state.members.delete(id), (state.motto = "Good riddance"), state.members.size),
    }),
    say: command({ args: z.string(), run: ({ state }, motto) => void (state.motto = motto) }),
  }),
  queries: (query) => ({
    motto: query({ run: ({ state }) => state.motto }),
    size: query({ open: true, run: ({ state }) => state.members.size }),
  }),
});
const game = defineGame({ name: "access", profile, entities: [chest, well, world, shrine, guild] });

describe("entities", () => {
  let server, ann, bob;
  beforeEach(async () => {
    server = await serve(game);
    [ann, bob] = await Promise.all([join(game, server), join(game, server)]);
  });

  describe("access", () => {
    it("is the owner's alone by default", async () => {
      const ref = chest.ref(`${ann.playerId}:1`);
      assert.equal(await (await ann.entity(ref).subscribe()).commands.earn(), 6);
      for (const other of [ref, profile.ref(ann.playerId), chest.ref(`${bob.playerId}x`)])
        await assert.rejects(bob.entity(other).subscribe(), { code: "FORBIDDEN" });
      assert.equal(await server.entity(chest.ref(`${bob.playerId}x`)).read(), undefined);
      assert.equal(await bob.profile.commands.earn(), 6);
    });

    it("is everyone's when open", async () => {
      const handles = await Promise.all([ann, bob].map((player) => player.entity(world.ref()).subscribe()));
      assert.deepEqual((await Promise.all(handles.map(({ commands }) => commands.earn()))).sort(), [6, 7]);
      await until(() => handles.every(({ state }) => state.gold === 7));
    });

    it("follows a predicate, and ends a subscription before the change that revokes it", async () => {
      const ref = guild.ref("g");
      await assert.rejects(ann.entity(ref).subscribe(), { code: "FORBIDDEN" });
      assert.equal(await server.entity(ref).read(), undefined);
      await server.entity(ref).commands.admit(ann.playerId);
      const anns = await ann.entity(ref).subscribe();
      await anns.commands.admit(bob.playerId);
      const bobs = await bob.entity(ref).subscribe();
      const [mottos, errors] = [valuesOf(bobs, "motto"), eventsOf(bob, "error")];
      await anns.commands.expel(bob.playerId);
      assert.equal((await until(() => errors[0])).code, "FORBIDDEN");
      await assert.rejects(bobs.commands.say("Let me in"), { code: "FORBIDDEN" });
      await assert.rejects(bob.entity(ref).queries.motto(), { code: "FORBIDDEN" });
      assert.deepEqual([mottos, bob.status, await bob.entity(ref).queries.size()], [[], "online", 1]);
      await anns.commands.admit(bob.playerId);
      assert.equal((await bob.entity(ref).subscribe()).state.motto, "Good riddance");
    });

    it("answers a player who shuts themselves out, and runs nothing that they sent after", async () => {
      await server.entity(guild.ref("g")).commands.admit(ann.playerId);
      const { commands } = await ann.entity(guild.ref("g")).subscribe();
      eventsOf(ann, "error");
      const [leaving, back] = [commands.expel(ann.playerId), commands.admit(ann.playerId)];
      assert.equal(await leaving, 0);
      await assert.rejects(
        back,
        ({ code, cause }) => code === "OUTCOME_UNKNOWN" && cause.code === "FORBIDDEN",
      );
      assert.equal((await server.entity(guild.ref("g")).read()).members.size, 0);
    });

    it("keeps a server-only command for the server", async () => {
      const golds = valuesOf(ann.profile, "gold");
      await assert.rejects(ann.profile.commands.grant(100), { code: "FORBIDDEN" });
      assert.equal(await server.entity(profile.ref(ann.playerId)).commands.grant(1), SERVER);
      await until(() => golds.length > 0);
      assert.deepEqual(golds, [6]);
    });

    it("lets only the server create what is createdBy it", async () => {
      await assert.rejects(ann.entity(shrine.ref("s")).subscribe(), { code: "NOT_FOUND" });
      await assert.rejects(ann.entity(shrine.ref("s")).queries.affords(1), { code: "NOT_FOUND" });
      await server.entity(shrine.ref("s")).commands.earn();
      assert.equal((await ann.entity(shrine.ref("s")).subscribe()).state.gold, 6);
    });
  });

  describe("keys", () => {
    it("may be integers, which stay integers over a restart", async () => {
      const keys = [0, -7, Number.MAX_SAFE_INTEGER];
      for (const [index, key] of keys.entries()) await server.entity(well.ref(key)).commands.grant(index);
      await server.restart();
      for (const [index, key] of keys.entries()) {
        const { state, commands } = await ann.entity(well.ref(key)).subscribe();
        assert.deepEqual([state.gold, await commands.whoAmI()], [5 + index, { key, playerId: ann.playerId }]);
      }
    });

    it("are refused when they are of the wrong kind", () => {
      for (const [entity, key] of [
        [well, "7"],
        [well, 1.5],
        [chest, 7],
        [chest, ""],
        [chest, "x".repeat(129)],
        [world, "other"],
      ])
        assert.throws(() => entity.ref(key), { code: "INVALID_ARGS", message: /^The key of/ });
    });
  });

  describe("queries", () => {
    it("answer at once from predicted state when subscribed", async () => {
      ann.network.offline = true;
      ann.profile.commands.earn().catch(() => {});
      assert.equal(ann.profile.queries.gold(), 6);
      assert.equal(await ann.entity(profile.ref(ann.playerId)).queries.gold(), 6);
    });

    it("ask the server otherwise, and store no entity for that", async () => {
      const ref = chest.ref(`${ann.playerId}:1`);
      assert.equal(await ann.entity(ref).queries.gold(), 5);
      assert.equal(await server.entity(ref).read(), undefined);
      await server.entity(ref).commands.grant(4);
      assert.equal(await ann.entity(ref).queries.gold(), 9);
    });

    it("are the owner's unless declared open", async () => {
      const { queries } = bob.entity(profile.ref(ann.playerId));
      assert.deepEqual([await queries.affords(5), await queries.affords(6)], [true, false]);
      await assert.rejects(queries.gold(), { code: "FORBIDDEN" });
      await assert.rejects(queries.affords("5"), { code: "INVALID_ARGS" });
      await assert.rejects(bob.entity(profile.ref("nobody")).queries.affords(1), { code: "NOT_FOUND" });
    });

    it("fail on a write or a rejection, here and on the server", async () => {
      for (const [name, code] of [
        ["steal", "READ_ONLY"],
        ["refuse", "NO"],
      ]) {
        assert.throws(() => ann.profile.queries[name](), { code });
        await assert.rejects(ann.entity(well.ref(1)).queries[name](), { code });
        await assert.rejects(server.entity(profile.ref(ann.playerId)).queries[name](), { code });
      }
      assert.deepEqual([ann.profile.state.gold, await ann.entity(well.ref(1)).queries.gold()], [5, 5]);
    });

    it("go to the server for a hidden field", async () => {
      assert.throws(() => ann.profile.queries.pinIsEven(), { code: "HIDDEN" });
      assert.equal(await ann.entity(profile.ref(ann.playerId)).queries.pinIsEven(), true);
    });
  });

  describe("from server code", () => {
    it("are read whole, and never make a profile", async () => {
      assert.deepEqual(await server.entity(profile.ref(ann.playerId)).read(), { gold: 5, pin: 1234 });
      await assert.rejects(server.entity(profile.ref("nobody")).commands.earn(), { code: "NOT_FOUND" });
      assert.equal(await server.entity(profile.ref("nobody")).read(), undefined);
      await assert.rejects(server.entity(well.ref(1)).commands.grant("1"), { code: "INVALID_ARGS" });
    });

    it("are not made by a command that fails", async () => {
      await assert.rejects(server.entity(well.ref(1)).commands.grant(2 ** 40), { code: "INVALID_STATE" });
      assert.equal(await server.entity(well.ref(1)).read(), undefined);
    });
  });
});
