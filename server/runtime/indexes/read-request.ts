/** Checks a read of an index, whoever sent it, and turns its options into a range of sort keys. */
import type { Game } from "../../../shared/define/game.ts";
import type { IndexScope, ListOptions } from "../../../shared/define/indexes.ts";
import type { Key } from "../../../shared/define/refs.ts";
import { messageOf, MetaroomError, quote } from "../../../shared/errors.ts";
import { limits } from "../../../shared/limits.ts";
import { mix } from "../../../shared/state/hash.ts";
import { isRecord } from "../../../shared/value.ts";
import {
  indexesOf,
  indexLimits,
  prefixOf,
  slotOf,
  type DeclaredIndex,
} from "../support/index-declarations.ts";
import type { List } from "./ranks.ts";
import { encodeStart, partsOf, PAST } from "../support/sort-keys.ts";

export interface Page {
  readonly read: "list";
  readonly from: string;
  readonly before: string;
  readonly limit: number;
  readonly reverse: boolean;
  /** Whether its first row is the first of the list. */
  readonly isTop: boolean;
}

export type Read =
  | Page
  | { readonly read: "rank" | "ranks"; readonly keys: readonly Key[] }
  | { readonly read: "around"; readonly keys: readonly Key[]; readonly count: number };

export type ReadRequest = Read & {
  readonly index: DeclaredIndex;
  readonly scope: IndexScope;
  readonly list: List;
};

const OPTIONS: Readonly<Record<string, readonly string[]>> = {
  list: ["value", "prefix", "from", "to", "limit", "after", "reverse"],
  rank: ["key"],
  ranks: ["keys"],
  around: ["key", "count"],
};

function refuse(problem: string): never {
  throw new MetaroomError("INVALID_ARGS", problem);
}

function checkCount(name: string, value: unknown, least: number, most: number): number {
  if (Number.isInteger(value) && (value as number) >= least && (value as number) <= most)
    return value as number;
  return refuse(`"${name}" is a whole number from ${least} to ${most}, not ${quote(value)}.`);
}

function checkKeys(keys: unknown): Key[] {
  const isKey = (key: unknown): boolean =>
    Number.isSafeInteger(key) || (typeof key === "string" && key.length <= limits.keyLength);
  if (!Array.isArray(keys) || keys.length > indexLimits.keys)
    refuse(`"keys" is a list of up to ${indexLimits.keys} keys.`);
  const wrong = keys.findIndex((key) => !isKey(key));
  return wrong < 0 ? [...new Set(keys as Key[])] : refuse(`${quote(keys[wrong])} is not an entity's key.`);
}

/** It is no secret, and need be none: a cursor can only name a place in a list that its reader may read. */
export const cursorAt = ({ type, slot, prefix }: List, sort: string): string =>
  `${sort}-${mix(0, `${type} ${slot} ${prefix} ${sort}`) >>> 0}`;

/** The longest sort key has 1,624 digits, and the embedded store could not look up a much longer one. */
function readCursor(list: List, cursor: unknown): string {
  const sort = /^([0-9a-f]{1,1700})-/.exec(String(cursor))?.[1];
  return sort && cursor === cursorAt(list, sort)
    ? sort
    : refuse('"after" must be the "next" of a page of this list.');
}

function pageOf({ title, order }: DeclaredIndex, list: List, options: ListOptions): Page {
  const { limit = 20, reverse = false, after } = options;
  if (typeof reverse !== "boolean") refuse(`"reverse" is true or false, not ${quote(reverse)}.`);
  const startOf = (name: "value" | "prefix" | "from" | "to"): string => {
    const parts =
      options[name] === undefined ? [] : partsOf(options[name], `${title}: "${name}"`, indexLimits.value);
    return list.prefix + encodeStart(parts, order, name === "prefix");
  };
  const [value, prefix, first, last] = [startOf("value"), startOf("prefix"), startOf("from"), startOf("to")];
  if (first > last + PAST)
    refuse(`"from" comes after "to" in the order of the index, where the first row is the best.`);
  const starts = [value, prefix, first];
  const ends = [value, prefix, last].map((start) => start + PAST);
  if (after !== undefined && reverse) ends.push(readCursor(list, after));
  else if (after !== undefined) starts.push(readCursor(list, after) + PAST);
  const [from, before] = [starts.sort().at(-1)!, ends.sort()[0]!];
  const isTop = from === list.prefix && !reverse;
  return {
    read: "list",
    from,
    before,
    reverse,
    isTop,
    limit: checkCount("limit", limit, 1, indexLimits.rows),
  };
}

function readOf(index: DeclaredIndex, list: List, read: unknown, options: Record<string, unknown>): Read {
  if (typeof read !== "string" || !Object.hasOwn(OPTIONS, read))
    refuse(`"read" is one of ${Object.keys(OPTIONS).join(", ")}.`);
  const stray = Object.keys(options).find((name) => !OPTIONS[read]!.includes(name));
  if (stray !== undefined)
    refuse(`${read} has no option ${quote(stray)}. It takes ${OPTIONS[read]!.join(", ")}.`);
  if (read === "list") return pageOf(index, list, options);
  const keys = checkKeys(read === "ranks" ? options.keys : [options.key]);
  if (read !== "around") return { read: read as "rank" | "ranks", keys };
  return { read, keys, count: checkCount("count", options.count ?? 5, 0, indexLimits.rows / 2 - 1) };
}

/** Throws `NOT_FOUND` for an index that the rules lack, and `INVALID_ARGS` for anything else that is wrong. */
export function checkRead(game: Game, type: unknown, args: unknown): ReadRequest {
  const { index: name, read, group, season, ...options } = isRecord(args) ? args : {};
  const entity = game.entities.get(type as string);
  const index = entity && indexesOf(entity).find((each) => each.name === name);
  if (!index) throw new MetaroomError("NOT_FOUND", `Entity ${quote(type)} has no index ${quote(name)}.`);
  for (const [part, given] of [
    ["group", group],
    ["season", season],
  ] as const) {
    if (index.options[part] && given === undefined)
      refuse(`${index.title} has ${part}s. Name one: { ${part} }.`);
    if (!index.options[part] && given !== undefined) refuse(`${index.title} has no ${part}s.`);
  }
  try {
    const list = { type: index.type, slot: slotOf(index, season), prefix: prefixOf(index, group) };
    // `["eu"]` names the same list as `"eu"`, and must not get past an `access` that refuses that.
    const scope = {
      group: Array.isArray(group) && group.length === 1 ? group[0] : group,
      season,
    } as IndexScope;
    return { ...readOf(index, list, read, options), index, list, scope };
  } catch (error) {
    return refuse(messageOf(error));
  }
}

/** Roughly how many times the store is asked for it. */
export function costOf(request: Read): number {
  if (request.read === "list") return request.limit / 100;
  return request.read === "around" ? request.count / 50 : request.keys.length / 10;
}
