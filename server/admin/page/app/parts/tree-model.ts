/** How a value is read for showing. */
import { isRecord } from "../../../../../shared/value.ts";
import { unescapeKey } from "../../../../runtime/support/keys.ts";

export type Entry = readonly [key: string, value: unknown];

export const isBranch = (value: unknown): value is object => typeof value === "object" && value !== null;

/** `isStored` says that keys are escaped, as in an entity's document. */
export function entriesOf(value: object, isStored = false): Entry[] {
  if (value instanceof Map)
    return Array.from(value, ([key, item]) => [isBranch(key) ? brief(key) : `${key}`, item]);
  const entries = Object.entries(value);
  return isStored && isRecord(value) ? entries.map(([key, item]) => [unescapeKey(key), item]) : entries;
}

export function isNumbers(value: unknown): value is number[] {
  return (
    Array.isArray(value) &&
    value.length > 0 &&
    value.every((item) => typeof item === "number" && timeOf(item) === undefined)
  );
}

/** Four or more equal numbers in a row become one item, such as `0 ×40`. */
export function runsOf(numbers: readonly number[]): { from: number; value: number; count: number }[] {
  const runs = [];
  for (let from = 0; from < numbers.length;) {
    let end = from + 1;
    while (numbers[end] === numbers[from]) end++;
    const count = end - from < 4 ? 1 : end - from;
    runs.push({ from, value: numbers[from]!, count });
    from += count;
  }
  return runs;
}

/** State has no type for times. So this takes a number in the years 2001 to 2096 for one: in seconds only by its name. */
export function timeOf(value: number, name = ""): number | undefined {
  if (value >= 1e12 && value < 4e12) return value;
  const isNamed = /(At|_at|[uU]ntil|[sS]ince|[tT]ime|[dD]ate)$/.test(name);
  return isNamed && value >= 1e9 && value < 4e9 ? value * 1000 : undefined;
}

/** Whether a name or a value, at any depth, has this text in lower case. */
export function hasText([key, value]: Entry, text: string, isStored: boolean): boolean {
  if (key.toLowerCase().includes(text)) return true;
  if (!isBranch(value)) return `${value}`.toLowerCase().includes(text);
  return entriesOf(value, isStored).some((entry) => hasText(entry, text, isStored));
}

/** One line, which ends with "…" soon after `room` characters. */
export function brief(value: unknown, room = 60, isStored = false): string {
  if (!isBranch(value)) {
    const text = JSON.stringify(value) ?? "";
    return text.length > room + 20 ? `${text.slice(0, Math.max(room, 0) + 20)}…` : text;
  }
  const isList = Array.isArray(value);
  let text = "";
  for (const [key, item] of entriesOf(value, isStored)) {
    if (text) text += ", ";
    if (text.length > room) return isList ? `[${text}…]` : `{${text}…}`;
    text += (isList ? "" : `${key}: `) + brief(item, room - text.length, isStored);
  }
  return isList ? `[${text}]` : `{${text}}`;
}
