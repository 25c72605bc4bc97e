import assert from "node:assert/strict";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CurrentRun } from "../../../server/watchdog/current-run.ts";
import { createGuard } from "../../../server/watchdog/guard.ts";
import { runningFile, SET_ASIDE_MS, writeRecord } from "../../../server/watchdog/records.ts";
import { MOST_RECORDS, SetAside } from "../../../server/watchdog/set-aside.ts";
import { tempDir } from "../../support/cleanup.ts";

describe("runs that are set aside", () => {
  let folder, time, logged;
  beforeEach(() => ([folder, time, logged] = [tempDir(), 0, []]));

  function open(id, build = "1") {
    const note = (_fields, message) => logged.push(message);
    const setAside = new SetAside({ folder, build, id, log: { warn: note, error: note }, now: () => time });
    setAside.refresh();
    return setAside;
  }

  it("are those with the same entity, handler and arguments, in each process of the same build", () => {
    const first = open("a");
    first.add("table:1", "move", "x", 1);
    for (const setAside of [first, open("b")]) {
      assert.equal(setAside.refusedUntil("table:1", "move", "x"), SET_ASIDE_MS);
      assert.equal(setAside.refusedUntil("table:1", "move", "y"), undefined);
      assert.equal(setAside.refusedUntil("table:2", "move", "x"), undefined);
      assert.deepEqual(
        [setAside.hasHung("table:2", "move"), setAside.hasHung("profile:1", "move")],
        [true, false],
      );
    }
    assert.equal(open("c", "2").hasHung("table:1", "move"), false);
  });

  it("run again when their time is over, or their file is deleted", () => {
    const setAside = open("a");
    setAside.add("table:1", "early", "x", 1);
    time = SET_ASIDE_MS;
    setAside.add("table:1", "late", "x", 2);
    assert.deepEqual([setAside.hasHung("table:1", "early"), readdirSync(folder)], [false, ["a-2.json"]]);
    rmSync(folder, { recursive: true });
    setAside.refresh();
    assert.equal(setAside.hasHung("table:1", "late"), false);
  });

  it("are bounded in number, and the oldest go", () => {
    for (let n = 0; n <= MOST_RECORDS; n++)
      writeRecord(folder, `b-${n}.json`, { build: "1", entity: `table:${n}`, name: "move", until: n + 1 });
    const setAside = open("a");
    assert.equal(readdirSync(folder).length, MOST_RECORDS);
    assert.equal(setAside.refusedUntil("table:0", "move", "x"), undefined);
    assert.equal(setAside.refusedUntil("table:1", "move", "x"), 2);
  });

  it("report a damaged file once", () => {
    writeFileSync(join(folder, "b-1.json"), '{"until":"soon"}');
    open("a").refresh();
    assert.deepEqual(logged, ["A file of set-aside handlers is ignored. Delete it"]);
  });

  it("are refused by the guard with any arguments if their process was killed, except while debugging", () => {
    writeRecord(folder, runningFile("b", 1), { build: "1", entity: "table:1", name: "move", until: 1 });
    const current = new CurrentRun();
    const guard = createGuard(current, open("a"), 3000);
    const shown = () => [current.entity, current.name, current.limitMs];
    assert.throws(() => guard("table:1", "move", 7, shown), { code: "HANDLER_TIMEOUT" });
    assert.deepEqual(guard("table:2", "move", 7, shown), ["table:2", "move", 300]);
    assert.deepEqual(guard("table:1", "go", 7, shown), ["table:1", "go", 3000]);
    current.isDebugging = true;
    assert.deepEqual(guard("table:1", "move", 7, shown), ["table:1", "move", 3000]);
    assert.equal(current.number, 0);
  });
});
