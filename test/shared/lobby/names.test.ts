import assert from "node:assert/strict";
import fc from "fast-check";
import { playerName, safeName } from "metaroom/lobby";

const Name = playerName(20);
const complaintAbout = (name) => Name.safeParse(name).error?.issues.map(({ message }) => message);

describe("a player's name", () => {
  it("may be in any script, with emoji, joiners and markup", () => {
    for (const name of [
      "O’Brien-Núñez",
      "Nguye\u0302\u0303n",
      "李小龙",
      "김민준",
      "葛\u{e0100}城",
      "مُحَمَّد",
      "علی\u200cرضا",
      "דנה\u200f",
      "क्\u200dषत्रिय",
      "ශ්\u200dරී",
      "បុប្ផា\u200bទេវី",
      "ཧྐྵྨླྺྼྻྂ",
      "Ann 👨‍👩‍👧‍👦👨‍👩‍👧‍👦",
      "🏴󠁧󠁢󠁳󠁣󠁴󠁿",
      "❤️",
      "1️⃣",
      "👍🏽",
      "🎲".repeat(20),
      "<b>$.</b>",
    ])
      assert.deepEqual([Name.parse(` ${name} `), safeName(name)], [name, name]);
  });

  it("must show something", () => {
    for (const name of [
      "",
      " ",
      "\u3164",
      "\uffa0",
      "\u115f\u1160",
      "\u200b\u200d",
      "\u2800",
      "\u0301",
      "\ufe0f",
    ]) {
      assert.deepEqual(complaintAbout(name), ["Enter a name that others can see."]);
      assert.equal(safeName(name, "Nobody"), "Nobody");
    }
  });

  it("must leave the text around it alone", () => {
    for (const hidden of [
      "\u202e",
      "\u202a",
      "\u2067",
      "\u2069",
      "\n",
      "\u2028",
      "\0",
      "\x1b",
      "\ud83c",
      "\u3164",
    ]) {
      assert.match(String(complaintAbout(`A${hidden}nn`)), /hidden characters/);
      assert.equal(safeName(`A${hidden}nn`), "Ann");
    }
    assert.match(String(complaintAbout(`A${"\u0301\u200d".repeat(9)}`)), /too many accents/);
    assert.equal(safeName(`A${"\u0301".repeat(19)}`), `A${"\u0301".repeat(8)}`);
  });

  it("has a limit on what is seen, and one on all that it holds", () => {
    for (const name of ["x".repeat(21), `x${"\u200b".repeat(40)}`, "\u0301".repeat(100_000)])
      assert.deepEqual(complaintAbout(name), ["That name is too long. Use 20 characters at most."]);
  });

  it("is valid once safeName has cleaned it", () => {
    const unit = fc.constantFrom("a", " ", "\u0301", "\u202e", "\u200d", "\u3164", "\n", "\ud83c", "\udfb2");
    fc.assert(
      fc.property(
        fc.string({ unit, maxLength: 20, size: "max" }),
        (name) => Name.safeParse(safeName(name)).success,
      ),
    );
  });
});
