import { pino, type Logger } from "pino";
import type { LogLevel } from "../settings/fields.ts";
import { outputOf } from "./output.ts";

/**
 * The server's log: JSON lines on standard output. pino's own destination is not used, because it tries a
 * failed write again without end, which stops the process when the log's disk is full.
 */
export function createLog(game: string, level: LogLevel): Logger {
  return pino({ level, base: { game, pid: process.pid } }, outputOf(process.stdout));
}
