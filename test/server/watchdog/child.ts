/** Runs the named pieces of work under a watchdog, all in one turn, and prints how each one ended. */
import { writeSync } from "node:fs";
import { pino } from "pino";
import { startWatchdog } from "../../../server/watchdog/watchdog.ts";
import { ending, stoppable, unstoppable } from "./hangs.ts";

const [dataDir, limit, ...kinds] = process.argv.slice(2);
const log = pino(pino.destination({ sync: true }));
const { guard } = await startWatchdog({ game: "g", build: "1", dataDir, limitMs: Number(limit), log });
const print = (line) => writeSync(1, `${JSON.stringify(line)}\n`);

function outcomeOf(entity, name, work) {
  try {
    guard(entity, name, undefined, work);
    return "returned";
  } catch (error) {
    return error.code;
  }
}

// As in a server that has run for a while, the guard is optimised code when the first hang comes.
for (let i = 0; i < 200_000; i++) outcomeOf("other:1", "warmUp", () => i);

queueMicrotask(() => print({ waitingWorkRan: true }));
for (const kind of kinds) {
  const work = { ...stoppable, ...unstoppable, ...ending }[kind];
  print({ kind, outcome: outcomeOf("thing:1", kind, () => guard("inner:1", "@access", "ann", work)) });
}
await Promise.resolve();
process.exit(0);
