import assert from "node:assert/strict";
import { compare } from "../../loadtest/chaos/audit.ts";
import { FROM_SOURCE, ROOT, start } from "../support/process.ts";

describe("the chaos run's audit", () => {
  const deeds = [
    { id: "0.1", entity: "ann", amount: 5 },
    { id: "0.2", entity: "ann", payee: "bob", amount: -3 },
    { id: "0.3", entity: "ann", payee: "bob", error: "TOO_POOR" },
  ];
  const account = (...ledger) => ({
    ledger,
    gold: ledger.reduce((gold, line) => gold + +line.split(" ")[1], 1000),
  });
  const ann = account("0.1 5", "0.2 -3");
  const bob = account("for:0.2 3");
  const kinds = (stored, shown = [], more = []) =>
    Object.entries(compare([...deeds, ...more], new Map(Object.entries({ ann, bob, ...stored })), shown))
      .filter(([, cases]) => cases.length > 0)
      .map(([kind]) => kind)
      .join();

  it("passes a store that has just what was confirmed", () => assert.equal(kinds({}, [["ann", ann]]), ""));

  it("names each way in which it may differ", () => {
    assert.equal(kinds({ bob: account() }), "lost");
    assert.equal(kinds({ ann: account("0.1 6", "0.2 -3") }), "lost");
    assert.equal(kinds({ bob: account("for:0.2 3", "for:0.2 3") }), "repeated");
    assert.equal(kinds({ bob: account("for:0.2 3", "for:0.3 9") }), "diverged");
    assert.equal(kinds({ ann: account("0.2 -3", "0.1 5") }), "diverged");
    assert.equal(kinds({ ann: { ...ann, gold: 1 } }), "diverged");
    assert.equal(kinds({}, [["ann", account("0.1 5")]]), "diverged");
    assert.equal(kinds({}, [], [{ id: "0.4", entity: "ann" }]), "unanswered");
    assert.equal(kinds({}, [], [{ id: "0.4", entity: "ann", error: "DESYNC" }]), "unanswered");
  });

  it("is not run with a bad argument @slow", async () => {
    const run = start(process.execPath, [
      ...FROM_SOURCE,
      `${ROOT}loadtest/chaos/main.ts`,
      "--seconds",
      "1e3",
    ]);
    assert.equal(await run.exited, 2);
    assert.match(run.output(), /--seconds must be a whole number from 1 to 3600, and is "1e3"/);
  });
});
