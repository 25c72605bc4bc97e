import assert from "node:assert/strict";
import { t } from "@colyseus/schema";
import { z } from "zod";
import { snapshotOf } from "../../../server/check/snapshot.ts";
import { PRIMITIVES } from "../../../shared/state/primitives.ts";
import { checked, entityOf, farm, struct } from "./rules.ts";

const between = (old, game) => checked(game, undefined, { snapshot: snapshotOf(old) });
const dangers = async (old, game) => (await between(old, game)).dangers;
const COINS = { coins: t.int32() };
const GOLD = { gold: t.int32() };
const deep = (fields) => ({ chests: t.map(struct({ items: t.array(struct(fields)) })) });
const second = (fields, step) => farm(fields, { version: 2, migrations: { 2: step } });

describe("Comparing states", () => {
  it("finds nothing in additions and in another order", async () => {
    const old = farm({ ...COINS, ...deep(COINS) });
    const entities = [entityOf("guild", GOLD)];
    const game = farm(
      { ...deep({ ...GOLD, ...COINS }), ...GOLD, ...COINS },
      { commands: { dig: null } },
      { entities },
    );
    assert.deepEqual((await between(old, game)).findings, []);
  });

  it("names both sides of a rename, at any depth", async () => {
    const [finding, ...rest] = (await between(farm(deep(COINS)), farm(deep(GOLD)))).findings;
    assert.deepEqual([finding.id, rest], ["removed profile.chests[].items[].coins", []]);
    assert.match(finding.problem, /now called "chests\[\].items\[\].gold"/);
  });

  it("offers several new fields as candidates for a rename", async () => {
    const [finding] = (await between(farm(COINS), farm({ ...GOLD, gems: t.int32() }))).findings;
    assert.match(finding.problem, /If it is now one of "gold", "gems", they/);
  });

  it("lets a type become only one that holds all its values", async () => {
    const floats = "number float64";
    const wider = {
      string: "",
      boolean: "",
      number: "float64",
      float64: "number",
      float32: floats,
      int8: `${floats} float32 int16 int32 int64`,
      uint8: `${floats} float32 int16 uint16 int32 uint32 int64 uint64`,
      int16: `${floats} float32 int32 int64`,
      uint16: `${floats} float32 int32 uint32 int64 uint64`,
      int32: `${floats} int64`,
      uint32: `${floats} int64 uint64`,
      int64: floats,
      uint64: `${floats} int64`,
    };
    for (const from of Object.keys(PRIMITIVES)) {
      const safe = [];
      for (const to of Object.keys(PRIMITIVES).filter((type) => type !== from))
        if ((await dangers(farm({ n: t[from]() }), farm({ n: t[to]() }))).length === 0) safe.push(to);
      assert.equal(safe.join(" "), wider[from], from);
    }
  });

  const guild = (key) => farm(COINS, {}, { entities: [entityOf("guild", GOLD, { key })] });
  const cases = {
    "an array that became a map": [
      farm({ a: t.array("int8") }),
      farm({ a: t.map("int8") }),
      "retyped profile.a: array to map",
    ],
    "a number that became an object": [
      farm(COINS),
      farm({ coins: struct(GOLD) }),
      "retyped profile.coins: int32 to object",
    ],
    "a removed entity type": [guild("string"), farm(COINS), "removed guild"],
    "another key": [guild("string"), guild("integer"), "key guild: integer"],
    "a renamed game": [farm(COINS), farm(COINS, {}, { name: "ranch" }), "renamed game farm"],
    "a roll-back": [second(GOLD, () => {}), farm(COINS), "lowered profile: 2 to 1"],
    "a step that does nothing about a rename": [farm(COINS), second(GOLD, () => {}), "removed profile.coins"],
    "a rename after the step has shipped": [
      second(COINS, () => {}),
      second(GOLD, () => {}),
      "removed profile.coins",
    ],
    "a step that does nothing about a narrower type": [
      farm(COINS),
      second({ coins: t.uint32() }, () => {}),
      "fails profile.coins: no uint32",
    ],
    "a step that forgets the other fields": [
      farm({ ...COINS, name: t.string() }),
      second({ ...GOLD, name: t.string() }, ({ coins }) => ({ gold: coins })),
      "reset profile.name",
    ],
    "a step that reads a misspelt field": [
      farm(COINS),
      second(GOLD, (state) => ({ gold: state.coin })),
      "unset profile.gold",
    ],
    "nothing in an honest rename": [farm(COINS), second(GOLD, ({ coins }) => ({ gold: coins }))],
    "nothing in a removal by a step": [farm(COINS), second(GOLD, (state) => void delete state.coins)],
    "nothing in a narrower type with a step that clamps": [
      farm(COINS),
      second({ coins: t.uint8() }, ({ coins }) => ({ coins: Math.min(255, Math.max(0, coins)) })),
    ],
  };
  for (const [title, [old, game, ...expected]] of Object.entries(cases))
    it(`finds ${title}`, async () => assert.deepEqual(await dangers(old, game), expected));

  it("finds a step that writes a misspelt field", async () => {
    const { findings } = await between(
      farm(COINS),
      second(GOLD, ({ coins }) => ({ glod: coins })),
    );
    assert.match(findings[0].problem, /"glod".*"gold"/);
    assert.equal(findings[0].level, "danger");
  });

  it("only notes a step that cannot take a made-up state", async () => {
    const { dangers, notes } = await between(
      farm(COINS),
      second(GOLD, () => assert.fail("no such item")),
    );
    assert.deepEqual([dangers, notes], [[], ["untried profile"]]);
  });
});

describe("Comparing commands", () => {
  const having = (commands, options = {}) => farm(COINS, { commands, ...options });
  const n = z.int().min(1).max(9);
  const kinds = (...names) =>
    z.discriminatedUnion(
      "kind",
      names.map((kind) => z.object({ kind: z.literal(kind) })),
    );
  const cases = [
    [z.object({ n }), z.object({ n: z.number().describe("any"), more: n.optional(), also: n.default(1) })],
    [z.enum(["a"]), z.enum(["b", "a"])],
    [z.enum(["a", "b"]), z.string()],
    [z.string().max(3), z.union([z.string(), n])],
    [z.string(), z.string().nullable()],
    [kinds("a", "b"), kinds("c", "b", "a")],
    [z.array(n).max(2), z.array(z.int())],
    [null, n.optional()],
    [z.object({ n }), z.object({ n, m: n }), /"m" is now required/],
    [z.object({ n }), z.object({ count: n.default(1) }), /"n" is no longer read/],
    [
      z.object({ a: z.array(z.object({ n })) }),
      z.object({ a: z.array(z.object({ n: n.max(5) })) }),
      /"a\[\].n" has the maximum 5/,
    ],
    [z.enum(["a", "b"]), z.enum(["a"]), /no longer takes "b"/],
    [z.string(), z.enum(["a"]), /only listed values/],
    [z.string(), z.string().min(1), /minLength 1/],
    [z.string(), z.string().regex(/a/), /another "pattern"/],
    [z.number(), z.int(), /of type integer/],
    [z.string().nullable(), z.string(), /of type string/],
    [kinds("a", "b", "c"), kinds("a", "b"), /lost one of its forms/],
    [z.record(z.string(), z.string()), z.record(z.string(), n), /"\[\]" is now of type integer/],
    [null, n, /now needs some/],
    [n, null, /takes none now/],
  ];
  for (const [index, [old, args, reason]] of cases.entries()) {
    it(reason ? `says ${reason}` : `lets a schema take more (${index + 1})`, async () => {
      const { findings } = await between(having({ buy: old }), having({ buy: args }));
      assert.deepEqual(
        findings.map(({ id }) => id),
        reason ? ["arguments profile.buy"] : [],
      );
      if (reason) assert.match(findings[0].problem, reason);
    });
  }

  it("follows commandMigrations, which also count as a version's step", async () => {
    const old = having({ buy: n });
    const next = (args, buy) => having({ order: args }, { version: 2, commandMigrations: { 2: { buy } } });
    assert.deepEqual(await dangers(old, having({ order: n })), ["command profile.buy"]);
    assert.deepEqual(await dangers(old, next(n, "order")), []);
    assert.deepEqual(await dangers(old, next(z.string(), "order")), ["arguments profile.buy"]);
    assert.deepEqual(await dangers(old, next(z.string(), { name: "order", args: String })), []);
  });
});
