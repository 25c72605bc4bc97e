/** The watchdog's thread. It notices a run that lasts longer than its limit. */
import { workerData } from "node:worker_threads";
import { logStyle } from "../start/log-line.ts";
import { CurrentRun } from "./current-run.ts";
import { Hang, type HangParts } from "./hang.ts";
import { threadLog } from "./thread-log.ts";

export interface ThreadData extends Omit<HangParts, "current" | "log"> {
  readonly buffer: SharedArrayBuffer;
  readonly game: string;
  readonly logLevel: number;
  readonly readableFrom: number;
}

const TICK_MS = 50;
/** A tick counts for no more than this, so that a handler is not blamed for the time that a process was frozen. */
const MOST_TICK_MS = 2 * TICK_MS;

const data = workerData as ThreadData;
logStyle.readableFrom = data.readableFrom;
const current = new CurrentRun(data.buffer);
const parts: HangParts = { ...data, current, log: threadLog(data.game, data.logLevel) };

let run = 0;
let runMs = 0;
let lastTick = performance.now();
let hang: Hang | undefined;

setInterval(() => {
  const now = performance.now();
  runMs += Math.min(now - lastTick, MOST_TICK_MS);
  lastTick = now;
  const { number, limitMs } = current;
  if (number !== run || number === 0 || current.isDebugging) {
    hang?.end();
    hang = undefined;
    run = number;
    runMs = 0;
  } else if (runMs >= limitMs) (hang ??= new Hang(parts, run)).goOn(runMs - limitMs);
}, TICK_MS);
