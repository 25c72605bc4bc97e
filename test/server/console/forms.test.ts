import assert from "node:assert/strict";
import { z } from "zod";
import { problemsOf } from "../../../server/admin/page/app/forms/check.ts";
import { blankOf, childOf, kindOf, Typed, withoutRefs } from "../../../server/admin/page/app/forms/schema.ts";
import { brief, runsOf, timeOf } from "../../../server/admin/page/app/parts/tree-model.ts";
import { Reward } from "./harbour.ts";

const schemaOf = (type) => withoutRefs(z.toJSONSchema(type, { io: "input" }));
const number = (text) => new Typed("number", text);
const problems = (type, value) =>
  problemsOf(schemaOf(type), value).map(({ path, message }) => `${path.join(".")}: ${message}`);

describe("The console's forms", () => {
  it("start without a number or a choice that the operator has not made", () => {
    const Args = z.object({ gold: z.int(), isGift: z.boolean(), note: z.string(), days: z.int().default(3) });
    assert.deepEqual(blankOf(schemaOf(Args)), { note: "" });
    assert.deepEqual(problems(Args, { note: "" }), ["gold: Fill this in.", "isGift: Choose one."]);
  });

  it("take only a number as a number", () => {
    for (const text of ["1,000", "0x10", "1e999", " ", "5 gold"])
      assert.deepEqual(problems(z.number(), number(text)), [": Enter a number, such as 25 or 0.5."]);
    assert.deepEqual(problems(z.int(), number("1.5")), [": Enter a whole number."]);
    assert.equal(JSON.stringify([number(" -2.50 "), number("1e3")]), "[-2.5,1000]");
  });

  it("check the branch of a union that its tag names", () => {
    const value = { prize: { kind: "items", items: { net: number("0") } }, tags: [undefined] };
    assert.deepEqual(problems(Reward, value), [
      "prize.items.net: It must be more than 0.",
      "tags.0: Choose one.",
    ]);
  });

  it("follow a schema that contains itself, and leave what they do not know to JSON", () => {
    const Quest = z.object({
      reward: z.unknown(),
      get next() {
        return z.array(Quest);
      },
    });
    const within = childOf(childOf(schemaOf(Quest), "next"), 0);
    assert.deepEqual([kindOf(within), kindOf(childOf(within, "reward"))], ["object", "json"]);
    assert.deepEqual(problems(Quest, { next: [{ next: [{}] }] }), ["next.0.next.0.next: Fill this in."]);
    assert.equal(kindOf(withoutRefs({ $ref: "#" })), "json");
  });
});

describe("The console's trees", () => {
  it("fold runs of equal numbers", () => {
    const runs = runsOf([1, 1, 0, 0, 0, 0, 0, 2]).map(({ value, count }) => `${value}×${count}`);
    assert.deepEqual(runs, ["1×1", "1×1", "0×5", "2×1"]);
  });

  it("take seconds for a time only by the field's name", () => {
    assert.deepEqual(
      [timeOf(1.8e12), timeOf(1.8e9, "gold"), timeOf(1.8e9, "seenAt")],
      [1.8e12, undefined, 1.8e12],
    );
  });

  it("sum a large value up in a short line", () => {
    assert.equal(brief({ bag: new Map([["net", [1, 2]]]) }), "{bag: {net: [1, 2]}}");
    assert.match(brief(Array(100_000).fill("fish")), /^.{60,80}…\]$/);
  });
});
