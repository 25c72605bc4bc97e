import { memoryStore } from "../../server/stores/memory.ts";
import type { Store } from "../../server/stores/store.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";
import { browserJournal } from "./browser-journal.ts";
import { fileJournal } from "./file-journal.ts";
import { journalStore, type OnRefusal } from "./journal-store.ts";

/** A file's path in Node, or the name of a slot in the browser's storage. */
export type Save = { readonly file: string } | { readonly browser: string };

export async function openSave(game: string, save: Save | undefined, onRefusal: OnRefusal): Promise<Store> {
  if (save === undefined) return memoryStore();
  const [[kind, place] = [], ...more] = isRecord(save) ? Object.entries(save) : [];
  if ((kind !== "file" && kind !== "browser") || typeof place !== "string" || !place || more.length > 0)
    throw new MetaroomError(
      "INVALID_ARGS",
      '"save" is { file: "PATH" } or { browser: "NAME" }, or left out.',
    );
  return journalStore(
    game,
    await (kind === "file" ? fileJournal(place) : browserJournal(game, place)),
    onRefusal,
  );
}
