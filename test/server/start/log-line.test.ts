import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { logLine, logStyle } from "../../../server/start/log-line.ts";
import { ROOT } from "../../support/process.ts";

const lines = (fields) => logLine({ level: 50, time: 0, pid: 1, msg: "It failed", ...fields }).split("\n");

describe("The log in a developer's terminal", () => {
  const usual = { ...logStyle };
  beforeEach(() =>
    Object.assign(logStyle, { readableFrom: 40, engine: [pathToFileURL(join(ROOT, "shared/"))] }),
  );
  afterEach(() => Object.assign(logStyle, usual));

  it("keeps a player's text from moving the cursor or passing for an entry", () => {
    const text = "\x1b[2J\r\u202e\x9b\n12:00:00 error: Forged";
    const [head, ...rest] = lines({ player: text, args: { text }, err: { stack: `Error: ${text}` } });
    assert.match(head, /^\d\d:\d\d:00 error: It failed$/);
    assert.ok(rest.includes("  player: \\u001b[2J\\u000d\\u202e\\u009b"));
    for (const line of rest) assert.match(line, /^ {2}[ -~]+$/);
  });

  it("shows the engine's frames only where the game has none", () => {
    const engine = `    at run (${join(ROOT, "shared/execute/execute.ts")}:1:1)\n    at node:internal/timers:1:1`;
    const own = `    at buy (${join(process.cwd(), "game.ts")}:3:9)`;
    assert.deepEqual(lines({ err: { stack: `Error: No\n${own}\n${engine}` } }).slice(1), [
      "  Error: No",
      "    at buy (game.ts:3:9)",
    ]);
    assert.equal(lines({ err: { stack: `Error: No\n${engine}` } }).length, 4);
  });

  it("shows a thrown value that is no error", () => {
    assert.equal(lines({ err: "oops" })[1], "  thrown: oops");
    assert.equal(lines({ err: { gold: 1 } })[1], '  thrown: {"gold":1}');
  });
});
