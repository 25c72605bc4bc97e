import assert from "node:assert/strict";
import { t } from "@colyseus/schema";
import { z } from "zod";
import { MAX_FINDINGS } from "../../../server/check/dry-run.ts";
import { MAX_SHOWN, report } from "../../../server/check/report.ts";
import { snapshotOf } from "../../../server/check/snapshot.ts";
import { timeLimit } from "../../../server/check/time-limit.ts";
import { checked, entityOf, farm, ran, stored, struct } from "./rules.ts";

const GOLD = { gold: t.int32() };
const second = (fields, step) => farm(fields, { version: 2, migrations: { 2: step } });
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

describe("A check of documents", () => {
  it("counts what would migrate and fail, and groups failures by cause", async () => {
    const game = second({ gold: t.uint8() }, ({ coins }) => {
      if (coins < 0) throw new Error(`a debt of ${coins}`);
      return { gold: coins };
    });
    const items = [
      ...[1, 2, 300, -1, -2, -3, -4].map((coins) => stored(`p${coins}`, { coins })),
      stored("done", { gold: 1 }, { version: 2 }),
      stored("ahead", { gold: 1 }, { version: 3 }),
      stored("future", { gold: 1 }, { version: 2, format: 99 }),
    ];
    const before = structuredClone(items);
    const { totals, findings } = await checked(game, items);
    assert.deepEqual(totals.get("profile"), {
      documents: 10,
      migrate: 2,
      fail: 7,
      lose: 0,
      pending: 0,
      stuck: 0,
    });
    const seen = (pattern) => findings.find(({ problem }) => pattern.test(problem)).seen;
    assert.deepEqual(seen(/a debt of -1/), {
      count: 4,
      examples: ["profile:p-1", "profile:p-2", "profile:p-3"],
    });
    assert.deepEqual(
      [/no uint8/, /state version 3/, /format 99/, /move or delete "coins"/].map((one) => seen(one).count),
      [1, 1, 1, 2],
    );
    assert.deepEqual(items, before);
  });

  it("finds a rename in a store with no record, counting each document once", async () => {
    const game = farm({ bag: t.map(struct({ level: t.int32() })) });
    const { findings, totals } = await checked(game, [
      stored("ann", { bag: { a: { lvl: 1 }, b: { lvl: 2 } } }),
      stored("bob", { bag: { a: { level: 1 } } }),
    ]);
    assert.match(findings[0].problem, /"bag\[\].lvl".*"bag\[\].level" beside it/);
    assert.deepEqual([findings.length, findings[0].seen.count, totals.get("profile").lose], [1, 1, 1]);
  });

  it("reports a field that a migration resets only where it held more than its default", async () => {
    const game = second({ gold: t.int32().default(5) }, () => ({}));
    const { findings } = await checked(game, [stored("new", { gold: 5 }), stored("rich", { gold: 6 })]);
    assert.deepEqual(
      findings.map(({ id, seen }) => [id, seen.examples]),
      [["reset profile.gold", ["profile:rich"]]],
    );
  });

  it("finds documents out of reach, and damaged ones", async () => {
    const game = farm(GOLD, {}, { entities: [entityOf("plot", GOLD, { key: "integer" })] });
    const items = [stored("g", {}, {}, "guild"), stored("a", {}, {}, "plot"), stored("ann", null)];
    items.push(stored("bob", {}, { reminders: { r: { order: { args: "{" } } } }));
    const { dangers } = await checked(game, items);
    assert.deepEqual(dangers.slice(0, 3), [
      "removed guild",
      "key plot: integer",
      "fails profile.: no object",
    ]);
    assert.match(dangers.slice(3).join(), /^fails profile: has a damaged document[^,]*/);
  });

  it("finds a published config that no longer fits", async () => {
    const published = {
      note: { format: 1, kind: "config", id: "published", body: { at: 1, values: { price: 5 } } },
    };
    const having = (price) => farm(GOLD, {}, { config: z.object({ price }) });
    assert.deepEqual((await checked(having(z.int().default(1)), [published])).dangers, []);
    const { findings } = await checked(having(z.string().default("")), [published]);
    assert.match(findings[0].problem, /published config does not fit.*price/);
  });

  it("stops at a migration that never returns, and names the document", async () => {
    const game = second(GOLD, () => {
      for (;;);
    });
    await assert.rejects(checked(game, [stored("ann", {})], { limit: timeLimit(50) }), {
      code: "HANDLER_TIMEOUT",
      message: /migration of profile "ann" did not return/,
    });
  });

  it("keeps and prints a bounded number of findings, and still counts every document", async () => {
    const items = many(MAX_FINDINGS + 5, (n) => stored(`p${n}`, { [`k${n}${"x".repeat(5000)}`]: 1 }));
    const verdict = await checked(farm(GOLD), items);
    assert.deepEqual(
      [verdict.findings.length, verdict.totals.get("profile").lose],
      [MAX_FINDINGS, items.length],
    );
    const text = [...report(verdict)].join("\n");
    assert.equal(text.match(/^Danger/gm).length, MAX_SHOWN);
    assert.ok(text.length < 30_000);
    assert.match(text, /And 950 more.*over 1000 different dangers/s);
  });

  it("does not let a flood of notes crowd out a danger", async () => {
    const items = [
      ...many(MAX_FINDINGS + 1, (n) => stored(`p${n}`, { [`k${n}`]: 1 })),
      stored("ann", { gold: 1 }),
    ];
    const { dangers, dryRun } = await checked(
      second(GOLD, () => ({})),
      items,
    );
    assert.deepEqual([dangers, dryRun.hasMore], [["reset profile.gold"], { danger: false, note: true }]);
  });

  it("reports documents that would not load, though the change itself was accepted", async () => {
    const game = second({ gold: t.uint8() }, () => {});
    const { dangers } = await checked(game, [ran(farm(GOLD))]);
    const snapshot = snapshotOf(game, dangers);
    const withGold = async (gold) =>
      (await checked(game, [stored("ann", { gold }), ran(farm(GOLD))], { snapshot })).dangers;
    assert.deepEqual([await withGold(1), await withGold(300)], [[], ["fails profile.gold: no uint8"]]);
  });

  it("passes what the snapshot accepts, until the same change is made anew", async () => {
    const [old, game] = [farm({ coins: t.int32() }), farm(GOLD)];
    const items = [stored("ann", { coins: 1 }), ran(old)];
    const from = (rules) => checked(game, items, { snapshot: snapshotOf(rules, ["removed profile.coins"]) });
    assert.deepEqual([(await from(game)).dangers, (await from(game)).accepted], [[], 1]);
    assert.deepEqual((await from(old)).dangers, ["removed profile.coins"]);
  });
});

describe("A check of pending work", () => {
  const having = (commands, options = {}) => farm(GOLD, { commands, ...options });
  const order = (name, args, rest) => ({
    type: "profile",
    key: "ann",
    by: "ann",
    name,
    args: JSON.stringify(args),
    ...rest,
  });
  const reminding = (...call) => stored("ann", {}, { reminders: { r: { dueAt: 1, order: order(...call) } } });
  const sending = (row, type) => stored("ann", {}, { outbox: { m: { number: 1, sentAt: 1, ...row } } }, type);
  const old = having({ pay: z.object({ n: z.int() }) });

  it("makes a removed command a danger only while something names it", async () => {
    const idle = await checked(having({}), [stored("ann", {}), ran(old)]);
    assert.deepEqual([idle.dangers, idle.notes], [[], ["command profile.pay"]]);
    const pay = order("pay", { n: 1 });
    const backend = { actions: { ship() {} } };
    const action = { path: ["ship"] };
    for (const item of [
      reminding("pay"),
      ...[{ order: pay }, { action, onDone: pay }, { action, onFail: pay }].map((row) => sending(row)),
    ]) {
      const { dangers, totals } = await checked(having({}), [item, ran(old)], { backend });
      assert.deepEqual([dangers, totals.get("profile").stuck], [["command profile.pay"], 1]);
    }
  });

  it("validates the real arguments", async () => {
    const game = having({ pay: z.object({ n: z.int().max(5) }) });
    assert.deepEqual((await checked(game, [reminding("pay", { n: 5 }), ran(old)])).dangers, []);
    assert.deepEqual((await checked(game, [reminding("pay", { n: 6 })])).dangers, ["arguments profile.pay"]);
  });

  it("finds arguments that would pass and be ignored, if the schema read them before", async () => {
    const game = having({ pay: z.object({ count: z.int().default(1) }) });
    const item = reminding("pay", { n: 50 });
    assert.deepEqual((await checked(game, [item, ran(old)])).dangers, ["arguments profile.pay"]);
    assert.deepEqual((await checked(game, [item, ran(game)])).findings, []);
  });

  it("migrates each command from the version that it was made for", async () => {
    const commandMigrations = { 2: { pay: { name: "give", args: ({ n }) => n } } };
    const game = having({ give: z.int() }, { version: 2, commandMigrations });
    const dangers = async (...call) => (await checked(game, [reminding(...call)])).dangers;
    assert.deepEqual(await dangers("pay", { n: 1 }), []);
    assert.deepEqual(await dangers("pay", null), ["arguments profile.pay"]);
    assert.deepEqual(await dangers("pay", { n: 1 }, { version: 2 }), ["command profile.pay"]);
    assert.deepEqual(await dangers("give", 1, { version: 3 }), ["newer work profile: 3"]);
  });

  it("allows for what a follow-up is given later, and finds a removed action", async () => {
    const game = having({ done: z.string(), failed: z.object({ code: z.string() }) });
    const item = sending({ action: { path: ["ship"] }, onDone: order("done"), onFail: order("failed") });
    assert.deepEqual((await checked(game, [item], { backend: { actions: { ship() {} } } })).findings, []);
    assert.deepEqual((await checked(game, [item])).dangers, ["action ship"]);
  });

  it("only notes a dead letter", async () => {
    const letter = sending({ order: order("pay"), failure: { code: "X" }, keptAt: 1 }, "_letter");
    const { dangers, notes } = await checked(having({}), [letter]);
    assert.deepEqual([dangers, notes], [[], ["dead letter, command profile.pay"]]);
  });

  it("does not say that a command has changed when a dead letter's arguments never fitted", async () => {
    const game = having({ pay: z.string() });
    const letter = sending(
      { order: order("pay", 5), failure: { code: "INVALID_ARGS" }, keptAt: 1 },
      "_letter",
    );
    const [finding, ...rest] = (await checked(game, [letter, ran(game)])).findings;
    assert.deepEqual([finding.id, rest], ["dead letter, arguments profile.pay", []]);
    assert.match(
      finding.problem,
      /"pay" of "profile" refuses arguments that are stored for it: .*expected string/,
    );
  });

  it("is not silenced by having accepted the command's removal", async () => {
    const game = having({});
    const accepting = async (...ids) =>
      (await checked(game, [reminding("pay"), ran(old)], { snapshot: snapshotOf(game, ids) })).dangers;
    assert.deepEqual(await accepting("command profile.pay"), ["command profile.pay"]);
    assert.deepEqual(await accepting("command profile.pay", "stored: command profile.pay"), []);
  });
});
