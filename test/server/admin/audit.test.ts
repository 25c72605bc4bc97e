import assert from "node:assert/strict";
import { pino } from "pino";
import { audited } from "../../../server/admin/audit.ts";
import { Runtime } from "../../../server/runtime/runtime.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { game } from "./setup.ts";

describe("the audit record", () => {
  const action = { action: "ban", by: "here", player: "ann" } as const;
  const runtimeOn = (store) => new Runtime({ game, store, log: pino({ level: "silent" }) });

  it("is stored before the change begins", async () => {
    const store = memoryStore();
    const [{ body }] = await audited(runtimeOn(store), action, () => store.listNotes("audit"));
    assert.deepEqual([body.action, body.outcome], ["ban", undefined]);
    assert.equal((await store.listNotes("audit"))[0].body.outcome, "done");
  });

  it("keeps a change from happening if it cannot be stored", async () => {
    const store = { ...memoryStore(), putNote: () => Promise.reject(new Error("disk full")) };
    await assert.rejects(
      audited(runtimeOn(store), action, async () => assert.fail("changed")),
      /disk full/,
    );
  });
});
