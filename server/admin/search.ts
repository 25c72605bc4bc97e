/** Finds entities by one text: in their keys, their indexes and their players' logins. */
import type { Entity } from "../../shared/define/entity.ts";
import { idOf, type Key } from "../../shared/define/refs.ts";
import type { AccountBook } from "../accounts/account-book.ts";
import { DEVICE } from "../accounts/records.ts";
import { isSubject } from "../auth/login.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { indexesOf } from "../runtime/support/index-declarations.ts";
import type { Entities } from "./entities.ts";
import { searchIndex, type IndexSearchParts } from "./index-search.ts";
import type { SearchHit, SearchResults } from "./shapes.ts";

export interface SearchParts {
  readonly runtime: IndexSearchParts & Pick<Runtime, "game">;
  readonly accounts: AccountBook;
  readonly entities: Entities;
}

type Match = Pick<SearchHit, "type" | "key" | "exact" | "foundBy">;

async function keysOf(
  { runtime: { store } }: SearchParts,
  { name: type, keyType }: Entity,
  text: string,
  limit: number,
): Promise<Key[]> {
  if (keyType !== "integer") return store.keys(type, text, limit);
  const key = Number(text);
  return Number.isSafeInteger(key) && `${key}` === text && (await store.load({ type, key })) ? [key] : [];
}

async function byLogin({ runtime: { game }, accounts }: SearchParts, text: string): Promise<Match[]> {
  const matches: Match[] = [];
  for (const subject of [...new Set([text, text.toLowerCase()])].filter(isSubject)) {
    for (const provider of [...accounts.providers, DEVICE]) {
      const owner = await accounts.logins.ownerOf({ provider, subject });
      if (owner)
        matches.push({
          type: game.profile.name,
          key: owner.playerId,
          exact: true,
          foundBy: { kind: "login", provider },
        });
    }
  }
  return matches;
}

export async function search(parts: SearchParts, text: string, limit: number): Promise<SearchResults> {
  const { runtime, entities } = parts;
  const { game } = runtime;
  const matches = await byLogin(parts, text);
  const unsearched: SearchResults["unsearched"][number][] = [];
  for (const [type, entity] of game.entities) {
    for (const key of await keysOf(parts, entity, text, limit + 1))
      matches.push({ type, key, exact: `${key}` === text, foundBy: { kind: "key" } });
    for (const index of indexesOf(entity)) {
      const { matches: found, reason } = await searchIndex(runtime, entity, index, text, limit + 1);
      if (reason) unsearched.push({ type, index: index.name, reason });
      for (const { key, value, exact } of found)
        matches.push({ type, key, exact, foundBy: { kind: "index", index: index.name, value } });
    }
  }
  const rankOf = ({ exact, type }: Match): number => (exact ? 0 : 2) + (type === game.profile.name ? 0 : 1);
  const best = new Map<string, Match>();
  for (const match of matches.sort((a, b) => rankOf(a) - rankOf(b)))
    if (!best.has(idOf(match))) best.set(idOf(match), match);
  const found = (await entities.describe([...best.values()].slice(0, limit))).map((hit) => ({
    ...hit,
    label: hit.name ?? `${hit.key}`,
  }));
  return { found, more: best.size > limit, unsearched };
}
