/** Finds a text in one index, in any letter case and in every group, by reading only the ranges where it can be. */
import type { Entity } from "../../shared/define/entity.ts";
import type { IndexContext, IndexValue } from "../../shared/define/indexes.ts";
import { idOf, type Key } from "../../shared/define/refs.ts";
import { hasCode, messageOf } from "../../shared/errors.ts";
import { initialState } from "../../shared/state/shape.ts";
import { isWellFormed } from "../../shared/value.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { DeclaredIndex } from "../runtime/support/index-declarations.ts";
import { encodeStart, groupOf, PAST } from "../runtime/support/sort-keys.ts";
import type { IndexItem } from "../stores/store.ts";
import { isCalledName } from "./names.ts";

export type IndexSearchParts = Pick<Runtime, "store" | "rules" | "indexes">;

export interface IndexMatch {
  readonly key: Key;
  readonly value: IndexValue;
  readonly exact: boolean;
}

/** Reads of the store for one search of one index. */
const MOST_READS = 200;

/** Letter by letter, since the small form of a Greek sigma depends on its place in a word. */
const fold = (text: string): string =>
  Array.from(text, (letter) => letter.toUpperCase().toLowerCase()).join("");

function casesOf(letter: string): Set<string> {
  return new Set([letter, letter.toLowerCase(), letter.toUpperCase(), fold(letter)]);
}

function fillTexts(fields: Record<string, unknown>, text: string): unknown {
  for (const [name, value] of Object.entries(fields)) {
    if (typeof value === "string") fields[name] = text;
    else if (value?.constructor === Object) fillTexts(value as Record<string, unknown>, text);
  }
  return fields;
}

/** The text under which the index would list an entity whose every text is this one. That shows how `by` normalises. */
function listedAs(
  { rules }: IndexSearchParts,
  entity: Entity,
  index: DeclaredIndex,
  text: string,
): string | undefined {
  const context = { state: fillTexts(initialState(entity.shape), text), key: text } as IndexContext;
  const id = idOf({ type: index.type, key: "" });
  try {
    const [first] = [
      rules.guard(id, `@index.${index.name}`, undefined, () => index.options.by(context)),
    ].flat();
    return typeof first === "string" && first && isWellFormed(first) ? first : undefined;
  } catch {
    // No entity need ever have such a state, so this is no fault of the rules.
    return undefined;
  }
}

class IndexSearch {
  readonly matches: IndexMatch[] = [];
  isCutShort = false;
  readonly #parts: IndexSearchParts;
  readonly #index: DeclaredIndex;
  readonly #limit: number;
  #reads = 0;

  constructor(parts: IndexSearchParts, index: DeclaredIndex, limit: number) {
    this.#parts = parts;
    this.#index = index;
    this.#limit = limit;
  }

  /** The start of each group's sort keys. */
  async *groups(): AsyncGenerator<string> {
    if (!this.#index.options.group) return yield "";
    for (let from = ""; ;) {
      const [first] = await this.#read(from, PAST, 1, false);
      if (!first) return;
      yield groupOf(first.sort);
      from = groupOf(first.sort) + PAST;
    }
  }

  async findNumber(group: string, number: number): Promise<void> {
    for (const item of await this.#startingWith(group, number))
      this.matches.push({ ...entryOf(item), exact: true });
  }

  /** Tries each case of one more letter, until so few values start that way that all of them have been read. */
  async findText(group: string, letters: readonly string[], start = "", depth = 0): Promise<void> {
    const items = await this.#startingWith(group, start);
    if (items.length === this.#limit && depth < letters.length) {
      for (const letter of casesOf(letters[depth]!))
        await this.findText(group, letters, start + letter, depth + 1);
      return;
    }
    const wanted = fold(letters.join(""));
    for (const entry of items.map(entryOf)) {
      const text = fold([entry.value].flat()[0] as string);
      if (text.startsWith(wanted)) this.matches.push({ ...entry, exact: text === wanted });
    }
  }

  /** The shortest values come first. */
  #startingWith(group: string, part: string | number): Promise<IndexItem[]> {
    const { order } = this.#index;
    const from = group + encodeStart([part], order, true);
    return this.#read(from, from + PAST, this.#limit, typeof part === "string" && order[0] === "d");
  }

  async #read(from: string, before: string, limit: number, reverse: boolean): Promise<IndexItem[]> {
    const { type, slot } = this.#index;
    this.isCutShort ||= ++this.#reads > MOST_READS;
    return this.isCutShort ? [] : this.#parts.store.readIndex({ type, slot, from, before }, limit, reverse);
  }
}

function entryOf({ key, entry }: IndexItem): Omit<IndexMatch, "exact"> {
  return { key, value: (JSON.parse(entry) as { value: IndexValue }).value };
}

/** Gives `limit` matches or more if there are that many. `reason` says why some may have been missed. */
export async function searchIndex(
  parts: IndexSearchParts,
  entity: Entity,
  index: DeclaredIndex,
  text: string,
  limit: number,
): Promise<{ matches: IndexMatch[]; reason?: string }> {
  const { title, options } = index;
  const listed = listedAs(parts, entity, index, text);
  const number = /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : undefined;
  // A leaderboard would otherwise be named in every search for a player's name.
  const mayHold = listed !== undefined || number !== undefined;
  if (options.season)
    return { matches: [], ...(mayHold && { reason: `${title} has seasons. Read it with one of them.` }) };
  try {
    await parts.indexes.filling.check(index);
  } catch (error) {
    if (hasCode(error, "INDEX_NOT_READY")) return { matches: [], reason: messageOf(error) };
    throw error;
  }
  // Another kind of index may list any text under one word, such as "named".
  const isNormalised = listed && fold(listed) !== fold(text) && (options.unique || isCalledName(index));
  const search = new IndexSearch(parts, index, limit);
  for await (const group of search.groups()) {
    await search.findText(group, [...text]);
    if (isNormalised) await search.findText(group, [...listed]);
    if (number !== undefined) await search.findNumber(group, number);
  }
  const reason = `${title} has too many groups or spellings to search in full. Read it with a group or a prefix.`;
  return { matches: search.matches, ...(search.isCutShort && mayHold && { reason }) };
}
