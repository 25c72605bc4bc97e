/** A game's indexes, checked and with the names under which their entries are stored. */
import { BOOLEAN, checkName, checkOptions, COUNT, HANDLER, refuse } from "../../../shared/define/check.ts";
import type { Rule } from "../../../shared/define/check.ts";
import type { Entity } from "../../../shared/define/entity.ts";
import type { Index } from "../../../shared/define/indexes.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { escapeKey } from "./keys.ts";
import { encodeTuple, partsOf } from "./sort-keys.ts";

/** LMDB takes keys of 1,978 bytes, and a sort key at these limits just fits. */
export const indexLimits = {
  indexes: 16,
  value: { parts: 8, bytes: 256 },
  group: { parts: 4, bytes: 64 },
  season: { parts: 1, bytes: 32 },
  rowBytes: 2000,
  seasons: 1000,
  /** Rows in one answer. */
  rows: 1000,
  /** Keys in one call of `ranks`. */
  keys: 500,
} as const;

export interface DeclaredIndex {
  readonly type: string;
  readonly name: string;
  /** `The index "score" of "profile"`, to start a sentence. */
  readonly title: string;
  readonly options: Index;
  /** `a` or `d` for each part, or one letter for all. */
  readonly order: string;
  /** Players read it, and it must use no hidden field. */
  readonly isPublic: boolean;
  /**
   * Its name in a document, such as `score:d`. It includes `isPublic` and all that decides the form of a sort key,
   * so entries that other rules have made from hidden fields, or in another form, are never mixed in.
   */
  readonly slot: string;
  /** The fields of the state that its functions have read so far, of any entity. */
  readonly reads: Set<string | number | symbol>;
}

const isDirection = (value: unknown): boolean => value === "asc" || value === "desc";

const RULES: Record<string, Rule> = {
  by: HANDLER,
  order: [
    `"asc", "desc" or a list of up to ${indexLimits.value.parts} of them`,
    (value) =>
      Array.isArray(value)
        ? value.length > 0 && value.length <= indexLimits.value.parts && value.every(isDirection)
        : isDirection(value),
  ],
  unique: BOOLEAN,
  access: ['"open" or a function', (value) => value === "open" || HANDLER[1](value)],
  row: HANDLER,
  group: HANDLER,
  season: HANDLER,
  keepSeasons: [
    `a whole number from 1 to ${indexLimits.seasons}`,
    (value) => COUNT[1](value) && (value as number) <= indexLimits.seasons,
  ],
  reveals: BOOLEAN,
  version: COUNT,
};

function declare(type: string, name: string, options: Index): DeclaredIndex {
  checkName(`Entity "${type}": an index's name`, name);
  const title = `The index "${name}" of "${type}"`;
  checkOptions(title, options, RULES, ["by"]);
  const { order: directions = "asc", unique, access, reveals, group, season } = options;
  if (unique && season)
    refuse(`${title} cannot be unique and have seasons. Use "group" in place of "season".`);
  const order = [directions]
    .flat()
    .map((direction) => direction[0])
    .join("");
  const isPublic = access !== undefined && !reveals;
  const slot = `${name}:${order}${unique ? "u" : ""}${isPublic ? "p" : ""}${group ? "g" : ""}${season ? "s" : ""}`;
  return { type, name, title, options, order, isPublic, slot, reads: new Set() };
}

const declared = new WeakMap<Entity, readonly DeclaredIndex[]>();

/** Throws `BAD_DEFINITION` at a mistake. */
export function indexesOf(entity: Entity): readonly DeclaredIndex[] {
  let indexes = declared.get(entity);
  if (indexes) return indexes;
  indexes = Object.entries(entity.indexes).map(([name, options]) => declare(entity.name, name, options));
  if (indexes.length > indexLimits.indexes)
    refuse(`Entity "${entity.name}" has ${indexes.length} indexes, and may have ${indexLimits.indexes}.`);
  declared.set(entity, indexes);
  return indexes;
}

/** What a process tells the others that it has. */
export const featureOf = ({ slot, options }: DeclaredIndex): string =>
  `index ${slot} ${options.version ?? 1}`;

/** Each season has a slot of its own. The result is safe as a key of a document. */
export function slotOf({ slot, title, options }: DeclaredIndex, season: unknown): string {
  if (!options.season) return slot;
  if (Array.isArray(season)) throw new MetaroomError("INVALID_VALUE", `${title}: a season is no list.`);
  const [part] = partsOf(season, `${title}: the season`, indexLimits.season);
  return escapeKey(`${slot}${typeof part === "number" ? "#" : "@"}${part}`);
}

/** What the sort keys of a group start with. */
export function prefixOf({ title, options }: DeclaredIndex, group: unknown): string {
  return options.group ? encodeTuple(partsOf(group, `${title}: the group`, indexLimits.group)) : "";
}
