import assert from "node:assert/strict";
import { type } from "arktype";
import * as v from "valibot";
import { z } from "zod";
import { checkConfig, parseConfig } from "../../../server/runtime/support/config.ts";
import { gameWith } from "./setup.ts";

/** The same schema from a library that has no JSON Schema. */
const undescribed = (schema) => ({
  "~standard": { version: 1, vendor: "other", validate: (value) => schema["~standard"].validate(value) },
});

/** Each wrong field's path, with the suggestion if there is one. */
const wrong = (schema, input) =>
  checkConfig(gameWith(schema), input)
    .problems.map(({ path, suggestion }) => path.join(".") + (suggestion ? ` > ${suggestion}` : ""))
    .sort();

const zItem = z.object({ id: z.string().default(""), price: z.number().default(0) });
const vItem = v.object({ id: v.optional(v.string(), ""), price: v.optional(v.number(), 0) });
const aItem = type({ id: "string = ''", price: "number = 0" });
const zTagged = [
  z.object({ kind: z.literal("gold"), amount: z.number().default(0) }),
  z.object({ kind: z.literal("item"), name: z.string().default("") }),
];
const vTagged = [
  v.object({ kind: v.literal("gold"), amount: v.optional(v.number(), 0) }),
  v.object({ kind: v.literal("item"), name: v.optional(v.string(), "") }),
];
const zTree = z.object({ cost: z.number().default(0), next: z.lazy(() => z.array(zTree)).default([]) });
const rename = ({ price }) => ({ cents: price * 100 });
const byId = (items) => new Map(items.map((item) => [item.id, item]));

/** For each kind of schema: its spellings, an honest config, and wrong ones with the fields to be named. */
const CASES = {
  "an array": {
    schemas: [
      z.object({ items: z.array(zItem) }),
      v.object({ items: v.array(vItem) }),
      type({ items: aItem.array() }),
    ],
    honest: { items: [{ price: 1 }, {}] },
    wrong: [
      [{ items: [{ price: 1 }, { prise: 1200 }] }, ["items.1.prise > price"]],
      [
        { items: [{ price: "1" }, { Price: 1 }, { id: 1, pirce: 2 }] },
        ["items.0.price", "items.1.Price > price", "items.2.id", "items.2.pirce > price"],
      ],
    ],
  },
  "a record": {
    schemas: [z.record(z.string(), zItem), v.record(v.string(), vItem), type({ "[string]": aItem })],
    honest: { hat: { price: 1 }, hats: {}, "a.b": {} },
    wrong: [[{ hat: { prise: 1 } }, ["hat.prise > price"]]],
  },
  "a record whose library drops a key": {
    schemas: [z.record(z.string(), z.number()), v.record(v.string(), v.number())],
    honest: { hat: 1 },
    wrong: [[JSON.parse('{ "__proto__": 1 }'), ["__proto__"]]],
  },
  "a tuple": {
    schemas: [z.tuple([z.string(), zItem]), v.tuple([v.string(), vItem])],
    honest: ["a", { price: 1 }],
    wrong: [[["a", { colour: 1 }], ["1.colour"]]],
  },
  "a tagged union": {
    schemas: [z.array(z.discriminatedUnion("kind", zTagged)), v.array(v.variant("kind", vTagged))],
    honest: [
      { kind: "gold", amount: 1 },
      { kind: "item", name: "hat" },
    ],
    wrong: [
      [
        [
          { kind: "gold", amuont: 1 },
          { kind: "item", amount: 1 },
        ],
        ["0.amuont > amount", "1.amount"],
      ],
      [[{ kind: "glod", amount: 1 }], ["0.kind"]],
    ],
  },
  "a plain union": {
    schemas: [z.array(z.union(zTagged)), v.array(v.union(vTagged))],
    honest: [
      { kind: "gold", amount: 1 },
      { kind: "item", name: "hat" },
    ],
    wrong: [
      [
        [
          { kind: "gold", amount: 1 },
          { kind: "item", amount: 1 },
        ],
        ["1.amount"],
      ],
      [
        [
          { kind: "gold", name: "" },
          { kind: "item", nmae: "" },
        ],
        ["0.name", "1.nmae > name"],
      ],
    ],
  },
  "a union of an object and a number": {
    schemas: [z.array(z.union([z.number(), zItem])), v.array(v.union([v.number(), vItem]))],
    honest: [1, { price: 1 }],
    wrong: [
      [
        [{ price: "1" }, { prise: 1 }],
        ["0.price", "1.prise > price"],
      ],
    ],
  },
  "a union under a transform that drops an object": {
    schemas: [
      z.union([zTagged[0], zTagged[1].extend({ item: zItem })]).transform(({ kind }) => kind),
      v.pipe(
        v.union([vTagged[0], v.object({ ...vTagged[1].entries, item: vItem })]),
        v.transform(({ kind }) => kind),
      ),
    ],
    honest: { kind: "item", name: "", item: {} },
    wrong: [[{ kind: "item", item: { prise: 1 }, amount: 0 }, ["amount", "item.prise > price"]]],
  },
  "an intersection": {
    schemas: [
      z.intersection(zItem, z.object({ size: z.number() })),
      v.intersect([vItem, v.object({ size: v.number() })]),
    ],
    honest: { price: 1, size: 2 },
    wrong: [[{ prise: 1, size: 2 }, ["prise > price"]]],
  },
  "a schema that holds itself": {
    schemas: [zTree],
    honest: { next: [{ next: [{ cost: 1 }] }] },
    wrong: [[{ next: [{ next: [{ cots: 1 }] }] }, ["next.0.next.0.cots > cost"]]],
  },
  "a transform that renames and drops": {
    schemas: [
      z.array(zItem.transform(rename)),
      v.array(v.pipe(vItem, v.transform(rename))),
      aItem.pipe(rename).array(),
    ],
    honest: [{ id: "dropped", price: 0 }, { price: 2 }],
    wrong: [
      [
        [{ prise: 1 }, { cents: 1 }],
        ["0.prise > price", "1.cents"],
      ],
    ],
  },
  "a transform that drops a field of any type": {
    schemas: [
      zItem.extend({ note: z.unknown() }).transform(rename),
      v.pipe(v.object({ ...vItem.entries, note: v.unknown() }), v.transform(rename)),
    ],
    honest: { price: 1, note: { any: ["thing"] } },
    wrong: [[{ note: 1, colour: 1 }, ["colour"]]],
  },
  "a transform from a list to a Map": {
    schemas: [z.array(zItem).transform(byId), v.pipe(v.array(vItem), v.transform(byId))],
    honest: [{ id: "hat", price: 1 }],
    wrong: [[[{ id: "hat", prise: 1 }], ["0.prise > price"]]],
  },
  "a step before the schema that renames and drops": {
    schemas: [z.preprocess(({ cost, note: _note, ...rest }) => ({ price: cost, ...rest }), zItem)],
    honest: { cost: 1, note: "dropped", id: "hat" },
    wrong: [[{ prise: 1 }, ["prise > price"]]],
  },
  "a step before the schema that clones": {
    schemas: [z.preprocess((value) => structuredClone(value), z.array(zItem))],
    honest: [{ price: 1 }],
    wrong: [[[{ prise: 1 }], ["0.prise > price"]]],
  },
  "a strict object": {
    schemas: [zItem.strict(), v.strictObject(vItem.entries), aItem.onUndeclaredKey("reject")],
    honest: { price: 1 },
    wrong: [[{ prise: 1, id: 1 }, ["id", "prise > price"]]],
  },
  "an object that deletes what it does not know": {
    schemas: [aItem.onUndeclaredKey("delete")],
    honest: { price: 1 },
    wrong: [[{ prise: 1, colour: 1 }, ["colour", "prise > price"]]],
  },
  "an object with no fields": {
    schemas: [z.object({}), v.object({})],
    honest: {},
    wrong: [[{ price: 1 }, ["price"]]],
  },
  "a loose object": {
    schemas: [zItem.loose(), v.looseObject(vItem.entries), zItem.catchall(z.unknown())],
    honest: { prize: 1, more: { of: "it" } },
    wrong: [[{ price: "1", prize: 1 }, ["price"]]],
  },
  "a loose object under a transform": {
    schemas: [zItem.loose().transform(rename), v.pipe(v.looseObject(vItem.entries), v.transform(rename))],
    honest: { price: 1, colour: { of: "it" } },
    wrong: [[{ price: "1", colour: 1 }, ["price"]]],
  },
  "a value of any type that is checked and moved": {
    schemas: [z.object({ a: z.any().refine((a) => a.on) }).transform(({ a }) => ({ b: a }))],
    honest: { a: { on: true, more: { of: "it" } } },
    wrong: [[{ a: { on: false, more: 1 } }, ["a"]]],
  },
};

describe("checking a config", () => {
  for (const [name, { schemas, honest, wrong: mistakes }] of Object.entries(CASES)) {
    const ofZod = schemas.filter((schema) => schema["~standard"].vendor === "zod");
    for (const [index, schema] of [...schemas, ...ofZod.map(undescribed)].entries()) {
      it(`passes an honest config and names each wrong field of ${name} (${index + 1}, ${schema["~standard"].vendor})`, () => {
        assert.deepEqual(wrong(schema, honest), []);
        for (const [input, fields] of mistakes) assert.deepEqual(wrong(schema, input), fields);
      });
    }
  }

  it("tells all wrong fields in one error", () => {
    const game = gameWith(z.object({ items: z.array(zItem) }));
    assert.throws(() => parseConfig(game, { items: [{ prise: 1 }, { price: "1" }], "x\n": 1 }, "shop.json"), {
      code: "BAD_CONFIG",
      message: [
        "shop.json: 3 fields are wrong.",
        '- the schema has no field "items.0.prise". Did you mean "price"?',
        '- the schema has no field "x\\n". Check its spelling.',
        '- "items.1.price": Invalid input: expected number, received string. Correct that field.',
      ].join("\n"),
    });
    const many = { items: Array.from({ length: 5000 }, () => ({ prise: 1 })) };
    assert.throws(() => parseConfig(game, many), /5000 fields are wrong.*and 4900 more\.$/s);
  });

  it("gives the reasons of every member of a union if none is closest", () => {
    for (const schema of [z.union(zTagged), v.union(vTagged)])
      assert.throws(() => parseConfig(gameWith(schema), { kind: "gold", amount: "1" }), /"amount".*number/);
  });

  it("refuses null, and takes the defaults if there is no config", () => {
    assert.throws(() => parseConfig(gameWith(zItem), null), { code: "BAD_CONFIG", message: /is null/ });
    assert.deepEqual(parseConfig(gameWith(zItem), undefined).value, { id: "", price: 0 });
  });

  it('keeps "$schema" from any schema that does not ask for it', () => {
    const input = { $schema: "./schema.json", price: 1 };
    for (const schema of [zItem, zItem.strict(), zItem.loose(), z.record(z.string(), z.number()), vItem])
      assert.equal("$schema" in parseConfig(gameWith(schema), input).value, false);
    const asking = zItem.extend({ $schema: z.string() });
    assert.equal(parseConfig(gameWith(asking), input).value.$schema, "./schema.json");
    assert.deepEqual(wrong(z.array(zItem), [input]), ["0.$schema"]);
  });

  it("keeps the input from a transform that changes what it is given", () => {
    const game = gameWith(
      z.preprocess((values) => Object.assign(values, { price: values.price * 1000 }), zItem),
    );
    const input = { price: 30 };
    const config = parseConfig(game, input);
    assert.deepEqual([input, config.input, config.value.price], [{ price: 30 }, { price: 30 }, 30_000]);
  });

  it("takes a Map from code", () => {
    const prices = new Map([["hat", 1]]);
    const game = gameWith(z.object({ prices: z.map(z.string(), z.number()) }));
    assert.deepEqual(parseConfig(game, { prices }).value, { prices });
  });

  it("refuses a schema that throws, a circle, and a value that is too large or too deep", () => {
    const throwing = v.pipe(
      vItem,
      v.transform(() => assert.fail("no prices today")),
    );
    assert.throws(() => parseConfig(gameWith(throwing), {}), {
      code: "BAD_CONFIG",
      message: /no prices today/,
    });
    const game = gameWith(z.any());
    const circle = [];
    circle.push(circle);
    assert.throws(() => parseConfig(game, circle), { code: "BAD_CONFIG", message: /more than 64 deep/ });
    assert.throws(() => parseConfig(game, ["x".repeat(1_000_000)]), { code: "LIMIT_EXCEEDED" });
    assert.throws(() => parseConfig(game, JSON.parse("[".repeat(33) + "]".repeat(33))), /32 levels/);
  });

  it("runs the schema no more often for a long list than for a short one", () => {
    const runsFor = (length) => {
      let runs = 0;
      const items = z.array(z.union(zTagged).transform(({ kind }) => kind));
      const input = Array.from({ length }, (_, amount) => ({ kind: "gold", amount }));
      parseConfig(gameWith(z.preprocess((value) => (runs++, value), items)), input);
      return runs;
    };
    assert.equal(runsFor(2000), runsFor(2));
  });
});
