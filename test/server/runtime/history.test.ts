import assert from "node:assert/strict";
import { History, undoStored } from "../../../server/runtime/entity/history.ts";

const adding = (path, from, to) =>
  Array.from({ length: to - from }, (_, index) => ({ path: [...path, from + index], value: 7 }));

describe("An entity's history", () => {
  it("has one record for an array that was filled from empty, and can undo it", () => {
    const history = new History(undefined);
    const changes = [
      ...adding(["rows", 0], 0, 42),
      ...adding(["rows", 1], 0, 2),
      ...adding(["rows", 2], 1, 13),
      { path: ["name"], previous: "", value: "Ann" },
    ];
    history.add({ name: "init", playerId: "@server", now: 1, hash: 0 }, changes);
    const [entry] = new History(String(history)).entries();
    assert.deepEqual(entry.undo.slice(0, 2), [
      [["rows", 0], []],
      [["rows", 1, 0], null],
    ]);
    assert.equal(entry.undo.length, 1 + 2 + 12 + 1);
    const after = { rows: [42, 2, 13].map((length) => Array(length).fill(7)), name: "Ann" };
    assert.deepEqual(undoStored(after, entry), { rows: [[], [], [7]], name: "" });
  });
});
