/** The difference between two configs, for an operator to read. */
import { isRecord } from "../../shared/value.ts";
import { quotePath, type ConfigPath } from "../runtime/support/config-problems.ts";

/** `before` and `after` are JSON text, cut short if long. One is missing if the field was added or removed. */
export type Change = { readonly field: string; readonly before?: string; readonly after?: string };

export type Changes = { readonly found: Change[]; readonly more: boolean };

const MOST = { changes: 200, characters: 200 };

function shown(value: unknown): string {
  const text = JSON.stringify(value);
  return text.length > MOST.characters
    ? `${text.slice(0, MOST.characters).replace(/\p{Surrogate}$/u, "")}…`
    : text;
}

function* differences(before: unknown, after: unknown, path: ConfigPath): Generator<Change> {
  if (Array.isArray(before) && Array.isArray(after)) {
    // An item that was put in or taken out is one change, rather than one for each item behind it.
    const isSame = (a: unknown, b: unknown): boolean => differences(a, b, path).next().done === true;
    let [left, right] = [before.length, after.length];
    while (left !== right && left > 0 && right > 0 && isSame(before[left - 1], after[right - 1]))
      [left, right] = [left - 1, right - 1];
    for (let index = 0; index < Math.max(left, right); index++) {
      const [a, b] = [index < left ? before[index] : undefined, index < right ? after[index] : undefined];
      yield* differences(a, b, [...path, index]);
    }
  } else if (isRecord(before) && isRecord(after)) {
    const own = (fields: Record<string, unknown>, key: string): unknown =>
      Object.hasOwn(fields, key) ? fields[key] : undefined;
    for (const key of new Set([...Object.keys(before), ...Object.keys(after)]))
      yield* differences(own(before, key), own(after, key), [...path, key]);
  } else if (before !== after) {
    yield {
      field: JSON.parse(quotePath(path)) as string,
      ...(before !== undefined && { before: shown(before) }),
      ...(after !== undefined && { after: shown(after) }),
    };
  }
}

export function changesBetween(before: unknown, after: unknown): Changes {
  const found: Change[] = [];
  for (const change of differences(before, after, [])) {
    if (found.length === MOST.changes) return { found, more: true };
    found.push(change);
  }
  return { found, more: false };
}
