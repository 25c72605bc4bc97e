import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { worldOf } from "./fixtures/post.ts";

const State = schema({ count: t.int32() }, "Count");
const bug = () => {
  throw new Error("a bug");
};

const other = defineEntity("other", {
  state: State,
  key: "single",
  commands: (command) => ({
    add: command({ args: z.int(), run() {} }),
    nested: command({ mode: "server", uses: () => ({ far: far.ref() }), run() {} }),
  }),
});
const far = defineEntity("far", { state: State, key: "single" });
const open = (name, behaviour) =>
  defineEntity(name, { state: State, key: "single", access: "open", ...behaviour });
const broken = {
  "@timer.tick": open("timer", {
    timers: { tick: { every: 100, run: ({ call }) => call(other.ref().bind("add", 1)) } },
  }),
  "@onJoin": open("hook", { onJoin: bug }),
  "@init": open("init", { init: bug }),
  "@access": open("access", { access: bug }),
  "@when.check": open("condition", { triggers: { check: { when: bug, run() {} } } }),
  "@trigger.loop": open("loop", {
    triggers: { loop: { when: () => true, run: ({ state }) => void state.count++ } },
  }),
};
const using = { mode: "server", uses: () => ({ other: other.ref() }) };
const profile = defineEntity("profile", {
  state: State,
  commands: (command) => ({
    wrongArgument: command({ ...using, run: ({ others }) => others.other.commands.add("one") }),
    nestedUses: command({ ...using, run: ({ others }) => others.other.commands.nested() }),
    unnamed: command({ run: ({ call }) => call(other.ref().bind("add", 1)) }),
    wrongKey: command({ run: () => far.ref("key") }),
    typed: command({ args: z.int(), run: ({ reject }) => reject("NO") }),
    secret: command({ serverOnly: true, run() {} }),
  }),
  queries: (query) => ({ bug: query({ open: true, run: bug }) }),
});
const game = defineGame({ name: "faults", profile, entities: [other, far, ...Object.values(broken)] });

describe("A fault of the rules gives an incident and a log line", () => {
  let world, ann;
  const incidents = () => world.logged.filter(({ incident }) => incident).map(({ command }) => command);
  beforeEach(async () => {
    world = await worldOf(game);
    ann = await world.join("ann");
  });

  for (const [name, code] of Object.entries({
    wrongArgument: "INVALID_ARGS",
    nestedUses: "FORBIDDEN",
    unnamed: "FORBIDDEN",
    wrongKey: "INVALID_ARGS",
  })) {
    it(`when a handler causes ${code} itself: ${name}`, async () => {
      await assert.rejects(ann.profile.commands[name](), { code });
      assert.deepEqual(incidents(), [name]);
    });
  }

  for (const [name, entity] of Object.entries(broken)) {
    it(`in ${name}`, async () => {
      await ann
        .entity(entity.ref())
        .subscribe()
        .catch(() => {});
      await world.advance(100);
      assert.deepEqual([...new Set(incidents())], [name]);
    });
  }

  it("in a query", async () => {
    await assert.rejects((await world.join("bob")).entity(profile.ref("ann")).queries.bug());
    assert.deepEqual(incidents(), ["@query.bug"]);
  });

  it("but a rejection and a caller's own mistake give none", async () => {
    await assert.rejects(ann.profile.commands.typed(1), { code: "NO" });
    await assert.rejects(ann.profile.commands.typed("one"), { code: "INVALID_ARGS" });
    await assert.rejects(ann.profile.commands.secret(), { code: "FORBIDDEN" });
    assert.deepEqual(world.logged, []);
  });

  it("and the log says how many were left out of a flood", async () => {
    await Promise.allSettled(Array.from({ length: 25 }, () => ann.profile.commands.unnamed()));
    await world.advance(10_000);
    await assert.rejects(ann.profile.commands.unnamed());
    assert.deepEqual([incidents().length, world.logged.at(-1).skippedIncidents], [21, 5]);
  });
});
