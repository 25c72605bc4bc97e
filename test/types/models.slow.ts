import assert from "node:assert/strict";
import { examplesOf } from "../support/doc-examples.ts";
import { compile } from "./compiler.ts";

const PRELUDE = `
import { defineBackend } from "metaroom";
import { openModels } from "metaroom/mongoose";
import game, { guild, profile } from "./fixtures/game.ts";
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function exactly<Wanted>(): <Found>(value: Found, ...proof: Same<Wanted, Found> extends true ? [] : [never]) => void;
const models = await openModels(game, "");
const [Profile, Guild] = [models.of(profile), models.of(guild)];
const document = await Profile.findOne().orFail();
const lean = await Profile.findOne().lean().orFail();
`;

const RIGHT = {
  "a document's state": `exactly<number>()(document.state.gold); exactly<Map<string, number>>()(document.state.counts); await document.save()`,
  "a lean state": `exactly<number>()(lean.state.gold); exactly<Record<string, number>>()(lean.state.counts)`,
  "the key": `exactly<string>()(document._id); exactly<number>()((await Guild.findById(1).lean().orFail())._id)`,
  "filters and updates": `await Profile.updateMany({ "state.gold": { $gt: 1 }, version: 1 }, { $inc: { "state.gold": 1, "state.counts.a": 1 } })`,
  "an erased player's last state": `defineBackend({ async onErase({ lastState }) { exactly<number | undefined>()((await lastState(guild.ref(1)))?.gold); } })`,
};

const WRONG = {
  "an undeclared field": [`document.state.glod`, /'glod' does not exist/],
  "a wrong value": [`document.state.gold = "1"`, /'string' is not assignable/],
  "a wrong value in a map": [`document.state.counts.set("a", "1")`, /'string' is not assignable/],
  "saving a lean document": [`lean.save()`, /'save' does not exist/],
  "a model by its name": [`models.of("profile")`, /'string' is not assignable/],
};

describe("the models' types", () => {
  const snippets = [...Object.values(RIGHT), ...Object.values(WRONG).map(([code]) => code)];
  const fileOf = (code) => `model-${snippets.indexOf(code)}.ts`;
  let compiler;

  before(() => {
    compiler = compile({
      ...Object.fromEntries(snippets.map((code) => [fileOf(code), PRELUDE + code])),
      "game.ts": examplesOf("../README.md")["game.ts"],
      "report.ts": examplesOf("guides/storage.md")["report.ts"],
    });
  });

  for (const [what, code] of Object.entries(RIGHT))
    it(`infer ${what}`, () => assert.deepEqual(compiler.errorsIn(fileOf(code)), []));

  for (const [what, [code, reason]] of Object.entries(WRONG))
    it(`refuse ${what}`, () => assert.match(compiler.errorsIn(fileOf(code))[0] ?? "It compiles.", reason));

  it("accept the manual's script", () => assert.deepEqual(compiler.errorsIn("report.ts"), []));
});
