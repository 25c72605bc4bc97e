import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { createWorld } from "metaroom/testing";
import { refuseUnextended, warnOfUnextended } from "../../server/runtime/support/unextended.ts";
import { afterTest } from "../support/cleanup.ts";

const profile = defineEntity("profile", { state: schema({}, "Profile") });
const Diary = schema({ notes: t.array("string") }, "Diary");
const define = (options) => defineEntity("room", { state: Diary, access: "open", ...options });
const note = (text) => (context) => void context.state.notes.push(text);

/** The room's notes after a player has stayed in it for so long. */
async function visit(room, ms = 0) {
  const world = await createWorld(defineGame({ name: "extend", profile, entities: [room] }));
  afterTest(() => world.close());
  const session = await world.join("ann");
  await session.entity(room.ref("a")).subscribe();
  await world.advance(ms);
  await session.close();
  await world.advance(10_000);
  return (await world.entity(room.ref("a")).read()).notes;
}

describe("A game that lists the base of an extension", () => {
  const gameOf = (room) => defineGame({ name: "extend", profile, entities: [room] });
  const commands = (command) => ({ sweep: command({ run() {} }) });
  const queries = (query) => ({ count: query({ run: () => 1 }) });

  it("does not start, and names what it lacks", async () => {
    for (const [more, lacked] of [
      [{ commands }, 'command "sweep"'],
      [{ queries }, 'query "count"'],
    ]) {
      const base = define({});
      base.extend({}).extend(more);
      const message = new RegExp(
        `lists "room" as it was before extend\\(\\), so the game lacks its ${lacked}`,
      );
      await assert.rejects(visit(base), { code: "BAD_DEFINITION", message });
    }
  });

  it("starts if the extension is another game's, came later, or is left out on purpose", async () => {
    const [shared, early, plain] = [1, 2, 3].map(() => define({}));
    const next = shared.extend({ commands }).extend({ queries });
    plain.extend({ commands });
    const games = [gameOf(shared), gameOf(next), gameOf(early), gameOf(plain.extend({}))];
    early.extend({ commands });
    for (const game of games) await assert.doesNotReject(createWorld(game).then((world) => world.close()));
  });

  it("starts with a warning if it lacks only a hook", () => {
    const base = define({});
    base.extend({ onJoin: note("joined") });
    const warned = [];
    refuseUnextended(gameOf(base));
    warnOfUnextended(gameOf(base), { warn: (fields) => warned.push(fields) });
    assert.deepEqual(warned, [{ type: "room" }]);
  });
});

describe("A reference's bind", () => {
  it("has each command as a member, even one that is named like a function's own", () => {
    const names = ["sweep", "name", "length", "call"];
    const commands = (command) => Object.fromEntries(names.map((name) => [name, command({ run() {} })]));
    const { bind } = define({ commands }).ref("a");
    for (const name of names) assert.deepEqual(bind[name]({ n: 1 }), bind(name, { n: 1 }));
    assert.equal(bind.swep, undefined);
  });
});

describe("An extended entity", () => {
  it("runs each hook of every definition in the chain, the base's first", async () => {
    const names = ["init", "onActivate", "onJoin", "onLeave", "onDeactivate"];
    const hooks = (owner) => Object.fromEntries(names.map((name) => [name, note(`${name} ${owner}`)]));
    const notes = await visit(define(hooks(1)).extend(hooks(2)).extend({}).extend(hooks(3)));
    const expected = names.flatMap((name) => [1, 2, 3].map((owner) => `${name} ${owner}`));
    assert.deepEqual(notes.slice(0, expected.length), expected);
  });

  it("leaves the base as it was", async () => {
    const base = define({ onJoin: note("base") });
    base.extend({ onJoin: note("more") });
    assert.deepEqual(await visit(base), ["base"]);
  });

  it("runs a hook once if it is given the base's own", async () => {
    const onJoin = note("joined");
    assert.deepEqual(await visit(define({ onJoin }).extend({ onJoin })), ["joined"]);
  });

  it("undoes the base's hook when its own rejects", async () => {
    const room = define({ init: note("init"), onJoin: note("base") });
    assert.deepEqual(await visit(room.extend({ onJoin: ({ reject }) => reject("NO") })), ["init"]);
  });

  it("keeps an option that is given as undefined", async () => {
    const room = define({ onJoin: note("base") });
    const nothing = { onJoin: undefined, access: undefined, state: undefined, timers: undefined };
    assert.deepEqual(await visit(room.extend(nothing)), ["base"]);
  });

  it("replaces access", async () => {
    await assert.rejects(visit(define({}).extend({ access: () => false })), { code: "FORBIDDEN" });
  });

  it("replaces the timer or trigger of the same name, and keeps the others", async () => {
    const timer = (text) => ({ every: 1000, run: note(text) });
    const trigger = (text) => ({ when: ({ state }) => !state.notes.includes(text), run: note(text) });
    const room = define({
      timers: { a: timer("old timer"), b: timer("kept timer") },
      triggers: { a: trigger("old trigger"), b: trigger("kept trigger") },
    }).extend({ timers: { a: timer("new timer") }, triggers: { a: trigger("new trigger") } });
    const expected = ["kept timer", "kept trigger", "new timer", "new trigger"];
    assert.deepEqual((await visit(room, 1500)).sort(), expected);
  });

  it("takes a larger state, and adds events and migrations to the base's", async () => {
    const room = define({
      events: { old: null },
      version: 2,
      migrations: { 2() {} },
      onJoin: ({ emit }) => emit("old"),
    }).extend({
      state: Diary.extend({ title: t.string().default("Hall") }),
      events: { fresh: null },
      version: 3,
      migrations: { 3() {} },
      onJoin: ({ state, emit }) => (emit("fresh"), void state.notes.push(state.title)),
    });
    assert.deepEqual(await visit(room), ["Hall"]);
  });

  it("names a mistake in the extension", () => {
    const base = define({ onJoin() {} });
    const refuses = (more, message) =>
      assert.throws(() => base.extend(more), { code: "BAD_DEFINITION", message });
    refuses({ async onJoin() {} }, /"onJoin" must be a synchronous function/);
    refuses({ onJion() {} }, /no option "onJion"/);
    refuses({ timers: () => ({}) }, /"timers" must be an object/);
    refuses(undefined, /extend takes an object/);
  });
});
