import assert from "node:assert/strict";
import { compare } from "../../loadtest/chaos/checks.ts";
import { readStored } from "../../loadtest/chaos/evidence.ts";
import { report } from "../../loadtest/chaos/report.ts";
import { FROM_SOURCE, ROOT, start } from "../support/process.ts";

const account = (ledger) => ({
  ledger,
  gold: ledger.reduce((gold, line) => gold + +line.split(" ")[1], 1000),
});
const call = (id, price, key = `key of ${id}`) => ({ id, price, key });

/** The evidence of a sound run with every kind of command and of ending, after `spoil` has changed it. */
function evidence(spoil = (_run) => {}) {
  const deed = (id, command, rest) => ({ id, command, entity: "ann", sentAt: 0, answeredAt: 1, ...rest });
  const run = {
    deeds: [
      deed("0.1", "work", { amount: 5 }),
      deed("0.2", "gift", { payee: "bob", amount: -3 }),
      deed("0.3", "gift", { payee: "bob", error: "TOO_POOR" }),
      deed("taken", "offer", { payee: "bob", amount: -4 }),
      deed("spurned", "offer", { payee: "bob", amount: -6 }),
      deed("mug", "order", { amount: -10 }),
      deed("teapot", "order", { amount: -20 }),
      deed("late", "order", { amount: -30 }),
      deed("dead", "order", { amount: -40 }),
      deed("dear", "order", { error: "TOO_POOR" }),
      deed("old", "forge", { amount: 0, release: 1, published: 3 }),
      deed("new", "forge", { amount: 0, release: 3, published: 3 }),
      deed("tip", "offer", { error: "UNKNOWN_COMMAND", release: 2, published: 1 }),
    ],
    ann: [
      ...["0.1 5", "0.2 -3", "taken -4", "spurned -6", "back:spurned 6"],
      ...["mug -10", "done:mug 0 p1", "teapot -20", "failed:teapot 20 OUT_OF_STOCK"],
      ...["late -30", "failed:late 0 ACTION_TIMEOUT", "dead -40", "old 0", "new 0"],
    ],
    bob: ["for:0.2 3", "for:taken 4"],
    calls: [call("mug", 10), call("mug", 10), call("teapot", 20), call("late", 30), call("dead", 40)],
    shipments: [
      { ...call("mug", 10), parcel: "p1" },
      { ...call("late", 30), parcel: "p2" },
    ],
    refusals: [call("teapot", 20)],
    deadOrders: [call("dead", 40)],
    waiting: [],
    shown: [["bob", account(["for:0.2 3", "for:taken 4"])]],
    extraGold: 0,
    tools: [
      { id: "1.1", release: 1, weight: 1000 },
      { id: "1.2", release: 2, weight: 1000, level: 13 },
    ],
  };
  spoil(run);
  const ann = { ...account(run.ann), tools: run.tools, version: 2 };
  ann.gold += run.extraGold;
  return { ...run, accounts: new Map(Object.entries({ ann, bob: account(run.bob) })), provider: run };
}

const swap = (list, old, ...lines) => list.splice(list.indexOf(old), 1, ...lines);

/** What goes wrong, and the finding that must name it. */
const FLAWS = {
  "a lost message": [(run) => swap(run.bob, "for:0.2 3"), /^lost: bob: for:0.2/],
  "another result than was confirmed": [(run) => swap(run.ann, "0.1 5", "0.1 6"), /^lost: ann: 0.1 5/],
  "a repeated message": [(run) => run.bob.push("for:0.2 3"), /^repeated: bob/],
  "a line from nowhere": [(run) => run.bob.push("for:9.9 9"), /^diverged: .*never confirmed/],
  "commands out of order": [(run) => run.ann.push(run.ann.shift()), /^diverged: .*out of order/],
  "gold that its ledger does not explain": [(run) => (run.extraGold = 1), /^diverged: .*by its ledger/],
  "a client with another state": [(run) => run.shown.push(["ann", account([])]), /^diverged: .*client shows/],
  "a command with no answer": [(run) => delete run.deeds[2].error, /^unanswered: .*no answer/],
  "an error beyond the rules": [(run) => (run.deeds[2].error = "DESYNC"), /^unanswered: .*DESYNC/],
  "a delivery that never leaves": [(run) => run.waiting.push("ann: ship"), /^unanswered: .*outbox/],
  "a rejected command that is stored": [(run) => run.ann.push("0.3 -9"), /^untrue: ann: .*rejected/],
  "a rejected command's message": [(run) => run.bob.push("for:0.3 9"), /^untrue: bob: .*rejected/],
  "an offer both taken and given back": [(run) => run.ann.push("back:taken 4"), /^untrue: .*onRefused/],
  "an offer neither taken nor given back": [(run) => swap(run.ann, "back:spurned 6"), /^lost: .*neither/],
  "an onRefused that ran twice": [(run) => run.ann.push("back:spurned 6"), /^repeated: .*back:spurned/],
  "an action of a rejected command": [(run) => run.calls.push(call("dear", 9)), /^unfounded: order dear/],
  "an action that no bot asked for": [(run) => run.calls.push(call("ghost", 9)), /^unfounded: order ghost/],
  "an action of a run that was undone": [(run) => run.calls.push(call("mug", 11)), /^unfounded: order mug/],
  "an action whose id changes": [(run) => (run.calls[1].key = "new"), /^repeated: .*2 action ids/],
  "a dead letter with another id": [(run) => (run.deadOrders[0].key = "new"), /^repeated: .*2 action ids/],
  "a second shipment": [(run) => run.shipments.push(run.shipments[0]), /^repeated: .*shipped 2 times/],
  "an onDone that ran twice": [(run) => run.ann.push("done:mug 0 p1"), /^repeated: .*done:mug/],
  "both onDone and onFail": [(run) => run.ann.push("done:late 0 p2"), /^repeated: .*ended 2 times/],
  "an answer and a dead letter": [(run) => run.deadOrders.push(call("mug", 10)), /^repeated: .*ended 2/],
  "an order with no ending": [(run) => run.deadOrders.pop(), /^unanswered: order dead/],
  "an onDone with no shipment": [(run) => run.shipments.shift(), /^untrue: onDone/],
  "an onDone with another's parcel": [
    (run) => swap(run.ann, "done:mug 0 p1", "done:mug 0 p2"),
    /^untrue: onDone/,
  ],
  "a refusal that never was": [(run) => run.refusals.pop(), /^untrue: onFail/],
  "a refusal of what was shipped": [(run) => run.shipments.push(call("teapot", 20)), /^untrue: onFail/],
  "an onFail with a strange code": [
    (run) => swap(run.ann, "failed:late 0 ACTION_TIMEOUT", "failed:late 0 INTERNAL"),
    /^unanswered: .*INTERNAL/,
  ],
  "a refund of too much": [
    (run) => swap(run.ann, "failed:teapot 20 OUT_OF_STOCK", "failed:teapot 21 OUT_OF_STOCK"),
    /^unbalanced/,
  ],
  "a tool with another's level": [(run) => (run.tools[0].level = 13), /^damaged: .*1.1.*level/],
  "a tool that has lost its level": [(run) => delete run.tools[1].level, /^damaged: .*1.2.*level/],
  "a migration that ran twice": [(run) => (run.tools[0].weight *= 1000), /^damaged: .*weighs/],
  "a new command refused by an old process": [(run) => (run.deeds.at(-1).published = 3), /UNKNOWN_COMMAND/],
  "a new message refused by an old process": [(run) => (run.deeds[4].published = 3), /^lost: .*refused/],
  "a desync": [(run) => (run.desyncs = ["ann: forge"]), /^diverged: ann: forge/],
  "a provider that took more than was paid": [(run) => run.shipments[0].price++, /^unbalanced/],
};

const found = (spoil?) =>
  Object.entries(compare(evidence(spoil))).flatMap(([kind, cases]) =>
    cases.map((text) => `${kind}: ${text}`),
  );

describe("the chaos run's audit", () => {
  it("passes a store that has just what was confirmed", () => assert.deepEqual(found(), []));

  for (const [flaw, [spoil, finding]] of Object.entries(FLAWS)) {
    it(`finds ${flaw}`, () => {
      const findings = found(spoil);
      assert.ok(
        findings.some((text) => finding.test(text)),
        findings.join("\n"),
      );
    });
  }

  it("counts a dead letter only if it is listed, and any other delivery as waiting", async () => {
    const outbox = { k: { action: { path: ["ship"], args: '{"id":"mug","price":1}' } } };
    const letter = (key) => ({ type: "_letter", key, document: { outbox } });
    const { deadOrders, waiting } = await readStored([
      letter("listed"),
      letter("hidden"),
      { type: "profile", key: "ann", document: { state: account([]), outbox } },
      { note: { kind: "deadLetter", id: "listed.0" } },
    ]);
    assert.deepEqual([deadOrders, waiting.length], [[call("mug", 1, "k")], 1]);
  });
});

describe("the chaos run", () => {
  function passes(changes = {}, spoil?) {
    const run = { evidence: evidence(spoil), elections: 1, undoneWrites: 1, crashes: [], ...changes };
    return report({ ...run, findings: compare(run.evidence) }).passed;
  }

  it("fails on a finding or a crash", () => {
    assert.equal(passes(), true);
    assert.equal(
      passes({}, (run) => run.refusals.pop()),
      false,
    );
    assert.equal(passes({ crashes: ["out of memory"] }), false);
  });

  it("fails if it had no election, undid no write or retried no action", () => {
    assert.equal(passes({ elections: 0 }), false);
    assert.equal(passes({ undoneWrites: 0 }), false);
    assert.equal(
      passes({}, (run) => run.calls.shift()),
      false,
    );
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
