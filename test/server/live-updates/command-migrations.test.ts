import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, isCommandValue, SERVER } from "metaroom";
import { z } from "zod";
import { memoryStore } from "../../../server/stores/memory.ts";
import { runExample } from "../../support/doc-examples.ts";
import { until } from "../../support/until.ts";
import { rigOf } from "../runtime/rig.ts";

/** `grant(gold)` becomes `award(gold)` in version 2, and `award({ cents })` in version 3. */
function rules(version, commandMigrations = STEPS) {
  const name = version === 1 ? "grant" : "award";
  const base = defineEntity("profile", {
    state: schema({ got: t.array("int32") }, "Player"),
    version,
    commandMigrations: Object.fromEntries(
      Object.entries(commandMigrations).filter(([step]) => step <= version),
    ),
    commands: (command) => ({
      [name]: command({
        args: version < 3 ? z.int() : z.object({ cents: z.int() }),
        run: ({ state }, args) => void state.got.push(args.cents ?? args),
      }),
      redeem: command({ args: z.custom(isCommandValue), run: ({ call }, voucher) => call(voucher) }),
    }),
  });
  const profile = base.extend({
    commands: (command) => ({
      promise: command({
        args: z.object({ to: z.string(), args: z.any() }),
        run: ({ remind }, { to, args }) => remind(to, { after: 1000 }, base.ref(to).bind(name, args)),
      }),
    }),
  });
  return defineGame({ name: "steps", profile });
}

const STEPS = { 2: { grant: "award" }, 3: { award: (gold) => ({ cents: gold * 100 }) } };

/** Rules of version `from` leave a reminder for ann and one that goes to bob. Then `game` takes over. */
async function handOver(from, args, game) {
  const store = memoryStore();
  const before = rigOf(rules(from), { store });
  const [ann] = [await before.connect("ann"), await before.connect("bob")];
  for (const to of ["ann", "bob"]) await ann.call("promise", { to, args });
  await before.runtime.stop();
  const rig = rigOf(game, { store });
  await rig.advance(5000);
  const got = async (key) => (await store.load({ type: "profile", key })).state.got;
  return { ...rig, got: async () => [await got("ann"), await got("bob")] };
}

describe("commandMigrations", () => {
  for (const [from, args] of [
    [1, 5],
    [2, 5],
    [3, { cents: 500 }],
  ]) {
    it(`take the reminders and messages of version ${from} through the later steps, and no other`, async () => {
      assert.deepEqual(await (await handOver(from, args, rules(3))).got(), [[500], [500]]);
    });
  }

  it("may rename and convert in one step", async () => {
    const game = rules(3, { 2: { grant: { name: "award", args: (gold) => gold + 1 } }, 3: STEPS[3] });
    assert.deepEqual(await (await handOver(1, 5, game)).got(), [[600], [600]]);
  });

  it("leave dead letters if a step throws, which run once it is mended", async () => {
    const broken = await handOver(1, 5, rules(3, { ...STEPS, 3: { award: () => assert.fail("a slip") } }));
    const letters = await broken.runtime.deadLetters.list({});
    assert.deepEqual([letters.length, await broken.got()], [2, [[], []]]);
    assert.match(JSON.stringify(letters[0]), /commandMigrations\[3\].*a slip/);
    await broken.runtime.stop();
    const mended = rigOf(rules(3), { store: broken.store, timers: broken.timers });
    for (const { id } of letters) await mended.runtime.calls.decide(id, "retry");
    await mended.advance(5000);
    assert.deepEqual(await broken.got(), [[500], [500]]);
  });

  it("apply to a command value that old rules made", async () => {
    const { entity, got } = await handOver(1, 5, rules(3));
    const ann = rules(1).profile.ref("ann");
    await entity(ann).commands.redeem(ann.bind("grant", 7));
    assert.deepEqual((await got())[0], [500, 700]);
  });

  it("work as the manual shows", async () => {
    const { profile } = await runExample("guides/live-updates.md", "rewards.ts");
    const store = memoryStore();
    const order = { type: "profile", key: "ann", name: "grant", args: "5", by: SERVER };
    const document = { format: 1, revision: 1, writer: "a", wakeAt: 0, state: {} };
    await store.restore([{ ...order, document: { ...document, reminders: { gift: { dueAt: 0, order } } } }]);
    await rigOf(defineGame({ name: "rewards", profile }), { store }).advance(1000);
    assert.deepEqual((await store.load(order)).state, { gold: 5 });
  });

  it("apply to the commands of an old tab, and let those of a tab that is ahead wait", async () => {
    const { connect, got } = await handOver(1, 5, rules(3));
    assert.equal(await (await connect("ann", undefined, "old", { version: 1 })).call("grant", 7), undefined);
    const ahead = await connect("ann", undefined, "ahead", { version: 4 });
    ahead.receive(["commands", 0, [[1, "award", [{ cents: 1 }]]]]);
    assert.equal(await until(() => ahead.frames.at(-1).error?.code), "UNAVAILABLE");
    assert.deepEqual((await got())[0], [500, 700]);
  });

  const mistakes = {
    "leads to no command": [{ ...STEPS, 3: { award: "awrad" } }, /"awrad", and there is no such command/],
    "is of the wrong kind": [{ ...STEPS, 3: { award: { nmae: "award" } } }, /must be a new name/],
  };
  for (const [how, [steps, message]] of Object.entries(mistakes)) {
    it(`are refused at the start if a step ${how}`, () => {
      assert.throws(() => rigOf(rules(3, steps)), { code: "BAD_DEFINITION", message });
    });
  }
});
