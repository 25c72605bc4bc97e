import assert from "node:assert/strict";
import { memoryStore } from "../../server/stores/memory.ts";
import { checked } from "../server/check/rules.ts";
import { rigOf } from "../server/runtime/rig.ts";
import { guild, indexes, rulesWith } from "./game.ts";

describe("a check of the rules against stored indexes", () => {
  const { name, score, weekly } = indexes;
  const byGold = { ...score, by: ({ state }) => state.gold };

  it("finds a function that changed without a new version, one that fails, and seasons that would be lost", async () => {
    const store = memoryStore();
    // The second of two equal names is left out of the unique index, which is no fault of later rules.
    for (const declared of [{}, { name, score, weekly }]) {
      const { runtime, entity, advance } = rigOf(rulesWith(declared).game, { store });
      for (const key of [1, 2])
        await entity(guild.ref(key)).commands.set({ name: "a", score: key, gold: 2, weekly: 1 });
      await advance(10_000);
      await runtime.stop();
    }
    async function found(changes) {
      const { findings } = await checked(rulesWith({ name, score, weekly, ...changes }).game, store.dump());
      return findings.map(({ level, id, seen }) => [level, id, seen?.examples]);
    }
    assert.deepEqual(await found({}), []);
    assert.deepEqual(await found({ score: byGold }), [["danger", "index guild.score: 1", ["guild:1"]]]);
    assert.deepEqual(await found({ score: { ...byGold, version: 2 }, added: byGold }), []);
    assert.deepEqual(await found({ added: { by: ({ state }) => 1 / (state.score - 2) } }), [
      ["danger", "unlisted guild.added", ["guild:2"]],
    ]);
    assert.deepEqual((await found({ weekly: { ...weekly, order: "asc" } })).sort(), [
      ["danger", "seasons guild weekly:dpgs", undefined],
      ["danger", "seasons profile weekly:dpgs", undefined],
    ]);
  });
});
