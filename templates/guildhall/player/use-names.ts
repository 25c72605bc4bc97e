import { useIndex, useSession } from "metaroom/react";
import game from "../game.ts";
import { profile } from "./profile.ts";

/** So that the names on a list stay while the list changes. */
const seen = new Map<string, string>();

/** Guilds, friends and ranks hold only ids. This looks up to 500 names in one call, so a new name shows everywhere. */
export function useNames(ids: Iterable<string>): (id: string) => string {
  const { rows, isLoading } = useIndex(useSession(game), profile, "name", { keys: [...new Set(ids)].sort() });
  for (const { key, row } of rows) seen.set(key, row.name);
  return (id) => seen.get(id) ?? (isLoading ? "…" : "A stranger");
}
