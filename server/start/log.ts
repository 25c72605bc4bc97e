import { pino, type Logger } from "pino";
import type { LogLevel } from "../settings/fields.ts";
import { logLine, logStyle, type LogEntry } from "./log-line.ts";
import { outputOf } from "./output.ts";

/**
 * The server's log, on standard output. pino's own destination is not used, because it tries a failed write
 * again without end, which stops the process when the log's disk is full.
 */
export function createLog(game: string, level: LogLevel): Logger {
  const output = outputOf(process.stdout);
  const readable = { write: (line: string) => output.write(`${logLine(JSON.parse(line) as LogEntry)}\n`) };
  return pino(
    { level, base: { game, pid: process.pid } },
    logStyle.readableFrom === Infinity ? output : readable,
  );
}
