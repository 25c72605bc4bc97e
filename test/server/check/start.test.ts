import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { t } from "@colyseus/schema";
import { SAMPLE, warnOfChanges } from "../../../server/start/warn-of-changes.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { tempDir } from "../../support/cleanup.ts";
import { farm, ran, stored } from "./rules.ts";

const [old, renamed] = [farm({ coins: t.int32() }), farm({ gold: t.int32() })];

async function warnings(game, items, snapshot) {
  const [store, problems, loaded] = [memoryStore(), [], []];
  await store.restore(items);
  const log = { warn: ({ problem }) => problem && problems.push(problem) };
  const load = (address) => (loaded.push(address), store.load(address));
  await warnOfChanges({ ...store, load, dump: assert.fail }, { game, log, snapshot });
  return { text: problems.join("\n"), loaded };
}

describe("A start", () => {
  it("warns of a rename in a store with no record, from a few documents", async () => {
    const items = Array.from({ length: 100 }, (_, n) => stored(`p${n}`, { coins: n }));
    const { text, loaded } = await warnings(renamed, items);
    assert.match(text, /"coins".*"gold"/);
    assert.equal(loaded.length, SAMPLE);
  });

  it("is silent about additions", async () => {
    const game = farm({ coins: t.int64(), gold: t.int32() });
    assert.equal((await warnings(game, [stored("ann", { coins: 1 }), ran(old)])).text, "");
  });

  it("still warns when the snapshot is damaged", async () => {
    const file = join(tempDir(), "game.snapshot.json");
    writeFileSync(file, "{");
    assert.match((await warnings(renamed, [ran(old)], file)).text, /Restore the snapshot.*\n.*"coins"/);
  });

  it("goes on when a migration never returns", async () => {
    const spin = () => {
      for (;;);
    };
    const game = farm({ gold: t.int32() }, { version: 2, migrations: { 2: spin } });
    assert.match((await warnings(game, [ran(old)])).text, /did not return/);
  });
});
