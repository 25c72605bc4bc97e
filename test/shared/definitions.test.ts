import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, visibleTo } from "metaroom";

const state = schema({ gold: t.int32() }, "Wallet");
const withFields = (fields) => () => defineEntity("profile", { state: schema(fields, "State") });
const withCommand = (definition) => () =>
  defineEntity("profile", { state, commands: (command) => ({ buy: command(definition) }) });
const profile = defineEntity("profile", { state });

describe("A mistake in a definition is named at once", () => {
  const cases = {
    "a state that is no schema": [
      () => defineEntity("profile", { state: { gold: 0 } }),
      /"state" must be made with schema/,
    ],
    "a misspelt option": [
      () => defineEntity("profile", { state, comands: () => ({}) }),
      /no option "comands"/,
    ],
    "a name that stores cannot hold": [() => defineEntity("my profile", { state }), /An entity's name/],
    "an unsupported type": [withFields({ tags: t.set("string") }), /field "tags" has the type set/],
    "an unsupported type in a nested collection": [
      withFields({ board: t.array([{ set: "string" }]) }),
      /field "board" has the type set/,
    ],
    "a builder as the type of items": [
      withFields({ board: t.array([t.uint8()]) }),
      /field "board" has a t.\*\(\) within a collection.*\["uint8"\]/,
    ],
    "a nested default that does not fit": [
      withFields({ board: t.array(["uint8"]).default(() => [[1], [300]]) }),
      /field "board": its default field "\[1\]\[0\]" is a uint8/,
    ],
    "a default that throws": [
      withFields({ gold: t.uint8().default(() => assert.fail("No gold")) }),
      /state cannot be given its defaults: No gold/,
    ],
    "a default that does not fit": [
      withFields({ gold: t.uint8().default(300) }),
      /field "gold": its default is a uint8/,
    ],
    "a view tag of Colyseus": [withFields({ hand: t.string().view() }), /secret\(\) or visibleTo\(\)/],
    "a hidden field with no owner": [
      withFields({ hand: visibleTo("player", t.string()) }),
      /visible to "player"/,
    ],
    "an async handler": [
      withCommand({ async run() {} }),
      /command "buy": "run" must be a synchronous.*It is async/,
    ],
    "an unknown mode": [withCommand({ mode: "optimist", run() {} }), /"mode" must be one of/],
    "no handler": [withCommand({}), /needs "run"/],
    "other entities in the default mode": [withCommand({ uses: () => ({}), run() {} }), /"crossOptimistic"/],
    "a version with no migration": [() => defineEntity("profile", { state, version: 2 }), /migrations\[2\]/],
    "two entities of one name": [
      () => defineGame({ name: "shop", profile, entities: [profile.extend({})] }),
      /two entities named "profile"/,
    ],
  };
  for (const [mistake, [define, message]] of Object.entries(cases)) {
    it(mistake, () => assert.throws(define, { code: "BAD_DEFINITION", message }));
  }
});
