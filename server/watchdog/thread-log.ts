/** The log of the watchdog's thread. Its `console` and `process.stdout` would wait for the main thread. */
import { logLine } from "../start/log-line.ts";
import { writeLine } from "../start/write-line.ts";

const LEVELS = { warn: 40, error: 50, fatal: 60 };

export type ThreadLog = (level: keyof typeof LEVELS, fields: object, message: string) => void;

/** Writes lines in pino's shape. `least` is pino's number for the lowest level that is written. */
export function threadLog(game: string, least: number): ThreadLog {
  return (name, fields, msg) => {
    const level = LEVELS[name];
    if (level < least) return;
    const line = logLine({ level, time: Date.now(), game, pid: process.pid, ...fields, msg });
    // Waiting for a full pipe would keep the handler from being stopped, so standard error is tried instead.
    if (!writeLine(1, line)) writeLine(2, line);
  };
}
