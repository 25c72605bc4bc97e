import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { FROM_SOURCE, start } from "../../support/process.ts";
import { stoppable, unstoppable } from "./hangs.ts";
import { linesOf } from "./logs.ts";

const pathOf = (file) => fileURLToPath(new URL(file, import.meta.url));

function run(kinds, { dataDir = tempDir(), limitMs = 300, flags = [] } = {}) {
  const args = [...FROM_SOURCE, ...flags, pathOf("child.ts"), dataDir, String(limitMs), ...kinds];
  const child = start(process.execPath, args);
  afterTest(() => child.end("SIGKILL"));
  return child;
}

const outcomesOf = (child) => linesOf(child).flatMap(({ outcome }) => outcome ?? []);
const aboutThing = (child, message = /./) =>
  linesOf(child, message).filter(({ entity }) => entity === "thing:1");

describe("the watchdog in a process", function () {
  // On a busy machine, a process that computes is given longer before it is ended.
  this.timeout(240_000);

  it("names and stops each kind of hang, one straight after another, and leaves the process whole", async () => {
    const kinds = Object.keys(stoppable);
    const child = run(kinds);
    assert.equal(await child.exited, 0, child.output());
    assert.deepEqual(
      outcomesOf(child),
      kinds.map(() => "HANDLER_TIMEOUT"),
    );
    assert.ok(linesOf(child).some((line) => line.waitingWorkRan));
    assert.doesNotMatch(child.output(), /debugger/i);
    const placed = aboutThing(child, /is being stopped/).filter(({ at }) => at);
    assert.deepEqual(
      placed.map(({ handler }) => handler),
      kinds,
    );
    const source = readFileSync(pathOf("hangs.ts"), "utf8").split("\n");
    const { time, msg: _msg, ...first } = placed[0];
    assert.equal(typeof time, "number");
    assert.deepEqual(first, {
      level: 50,
      game: "g",
      pid: child.child.pid,
      entity: "thing:1",
      handler: "emptyLoop",
      limitMs: 300,
      at: `${pathOf("hangs.ts")}:${source.findIndex((line) => line.includes('The line of "emptyLoop"')) + 1}`,
    });
  });

  for (const kind of Object.keys(unstoppable)) {
    it(`ends the process for a hang that it cannot stop (${kind}), and the next process refuses that run`, async () => {
      const dataDir = tempDir();
      const first = run([kind], { dataDir });
      await first.exited;
      assert.equal(first.child.signalCode, "SIGKILL");
      assert.equal(aboutThing(first, /is being stopped/)[0].handler, kind);
      assert.equal(aboutThing(first, /ends itself/)[0].level, 60);
      const second = run([kind], { dataDir });
      assert.equal(await second.exited, 0);
      assert.deepEqual(outcomesOf(second), ["HANDLER_TIMEOUT"]);
      assert.deepEqual(aboutThing(second, /is being stopped/), []);
    });
  }

  it("says so when it cannot write its record, and still stops the run and sets it aside", async () => {
    const dataDir = join(tempDir(), "a file");
    writeFileSync(dataDir, "");
    const child = run(["calls", "calls"], { dataDir });
    assert.equal(await child.exited, 0);
    assert.deepEqual(outcomesOf(child), ["HANDLER_TIMEOUT", "HANDLER_TIMEOUT"]);
    assert.equal(aboutThing(child, /a restart may meet it again/).length, 1);
    assert.equal(aboutThing(child, /only this process sets it aside/).length, 1);
  });

  it("does not blame a run for the time that its process was frozen", async () => {
    const child = run(["frozen"], { limitMs: 2000 });
    await child.printed(/Freezing/);
    await sleep(3000);
    const timer = setInterval(() => child.child.kill("SIGCONT"), 100);
    afterTest(() => clearInterval(timer));
    assert.equal(await child.exited, 0);
    assert.deepEqual([outcomesOf(child), aboutThing(child)], [["returned"], []]);
  });

  const leftAlone = {
    "when it is turned off": ["slow", { limitMs: 0 }],
    "while the inspector is open": ["slow", { flags: ["--inspect=127.0.0.1:0"] }],
    "at a breakpoint": ["breakpoint", { flags: ["--import", import.meta.resolve("./debugger.mjs")] }],
  };
  for (const [when, [kind, options]] of Object.entries(leftAlone)) {
    it(`leaves a long run alone ${when}`, async () => {
      const child = run([kind], options);
      assert.equal(await child.exited, 0);
      assert.deepEqual(outcomesOf(child), ["returned"]);
    });
  }
});
