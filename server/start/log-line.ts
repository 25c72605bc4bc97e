/** Turns an entry of the log into text: one line of JSON for a program, or a few lines for a developer's terminal. */
import { sep } from "node:path";
import { pathToFileURL } from "node:url";

/** `metaroom dev` and the Vite plug-in set it in their server's process. */
export const logStyle = {
  /** Entries of this level and above are written for people. */
  readableFrom: Infinity,
  /** The folders of Metaroom's own code, whose frames a stack leaves out. */
  engine: [] as readonly URL[],
};

/** In pino's shape. */
export interface LogEntry {
  readonly level: number;
  readonly time: number;
  readonly msg?: string;
  readonly [field: string]: unknown;
}

const LEVELS = ["trace", "debug", "info", "warning", "error", "fatal"];
/** They are in the first line, or the same in every entry. */
const NOT_LISTED = ["level", "time", "msg", "game", "pid", "err"];
const FRAME = /^ +at /;

/** Players choose some of this text, so it must not move the cursor, reverse a line or pass for another entry. */
function harmless(text: string): string {
  return text
    .replace(
      /[^\P{Cc}\n]|[\p{Bidi_Control}\u2028\u2029]/gu,
      (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`,
    )
    .replaceAll("\n", "\n    ");
}

function isForeign(frame: string): boolean {
  const path = frame.replaceAll(sep, "/");
  const isEngine = logStyle.engine.some(
    ({ pathname }) => path.includes(pathname) || path.includes(decodeURI(pathname)),
  );
  return isEngine || /\/node_modules\/|[( ]node:|\((<anonymous>|index \d+)\)$/.test(path);
}

/** With only the game's own frames, if it has any, and with paths from the current folder. */
function readableStack(stack: string): string {
  const lines = stack.split("\n");
  const hasOwn = lines.some((line) => FRAME.test(line) && !isForeign(line));
  const folder = process.cwd() + sep;
  return lines
    .filter((line) => !(hasOwn && FRAME.test(line) && isForeign(line)))
    .map((line) =>
      FRAME.test(line) ? line.trim().replace(pathToFileURL(folder).href, "").replace(folder, "") : line,
    )
    .join("\n");
}

const textOf = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));

function readable(entry: LogEntry): string {
  const { level, time, msg = "", err, incident } = entry;
  const details = Object.entries(entry)
    .filter(([name, value]) => value !== undefined && !NOT_LISTED.includes(name))
    .map(([name, value]) => `${name}: ${textOf(value)}`);
  if (err !== undefined) {
    const { stack } = (err ?? {}) as { stack?: unknown };
    details.unshift(typeof stack === "string" && stack ? readableStack(stack) : `thrown: ${textOf(err)}`);
  }
  if (typeof incident === "string") details.push(`For more, run: npx metaroom replay --incident ${incident}`);
  const head = `${new Date(time).toTimeString().slice(0, 8)} ${LEVELS[level / 10 - 1]}: ${msg}`;
  return [head, ...details].map(harmless).join("\n  ");
}

/** It has no line end. */
export function logLine(entry: LogEntry): string {
  return entry.level >= logStyle.readableFrom ? readable(entry) : JSON.stringify(entry);
}
