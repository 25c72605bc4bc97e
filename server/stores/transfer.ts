import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Readable, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { MetaroomError } from "../../shared/errors.ts";
import { CONFIG_NOTES, INDEX_NOTE, RULES_NOTE, SCHEDULE_NOTE, type DumpItem, type Store } from "./store.ts";
import { closingLine, type Counts, countItem, headerLine, readExport } from "./transfer-format.ts";
import { ImportedIndexes } from "./transfer-indexes.ts";

export interface TransferOptions {
  readonly game: string;
  /** Called with the counts so far after each batch, and at the end. */
  readonly onProgress?: (counts: Counts) => void;
}

/** A batch ends at whichever comes first. */
const BATCH = { items: 500, characters: 2_000_000 };

/** Writes all of a game's data as JSON lines, and ends the stream. */
export async function exportData(
  store: Store,
  writable: Writable,
  { game, onProgress }: TransferOptions,
): Promise<Counts> {
  const counts = { entities: 0, notes: 0 };
  async function* chunks(): AsyncGenerator<string> {
    let text = headerLine(game);
    for await (const item of store.dump()) {
      text += `${JSON.stringify(item)}\n`;
      if (countItem(counts, item) % BATCH.items !== 0 && text.length < BATCH.characters) continue;
      yield text;
      text = "";
      onProgress?.({ ...counts });
    }
    yield text + closingLine(counts);
  }
  await pipeline(chunks, writable);
  onProgress?.({ ...counts });
  return counts;
}

async function isEmpty(store: Store): Promise<boolean> {
  for await (const item of store.dump())
    if (!("note" in item) || ![RULES_NOTE, INDEX_NOTE, SCHEDULE_NOTE].includes(item.note.kind)) return false;
  return true;
}

async function restoreFrom(
  store: Store,
  file: string,
  indexes: ImportedIndexes,
  { game, onProgress }: TransferOptions,
): Promise<Counts> {
  const counts = { entities: 0, notes: 0 };
  let batch: DumpItem[] = [];
  let characters = 0;
  let hasConfig = false;
  async function flush(): Promise<void> {
    await store.restore(batch);
    batch = [];
    characters = 0;
    onProgress?.({ ...counts });
  }
  for await (const { item, length } of readExport(createReadStream(file), game)) {
    // The latest publication is the one in force, so the store's later ones must not stay on top of the export's.
    if ("note" in item && !hasConfig && Object.values<string>(CONFIG_NOTES).includes(item.note.kind)) {
      hasConfig = true;
      for (const kind of Object.values(CONFIG_NOTES)) await store.deleteNotes(kind, {});
    }
    countItem(counts, item);
    if (batch.push(indexes.revise(item)) >= BATCH.items || (characters += length) >= BATCH.characters)
      await flush();
  }
  await flush();
  return counts;
}

/**
 * Stores what `exportData` wrote. Only its last line shows that a file is whole, so the stream is checked
 * on its way into a temporary file, and a bad one changes nothing.
 */
export async function importData(
  store: Store,
  readable: Readable,
  options: TransferOptions & { readonly overwrite?: boolean },
): Promise<Counts> {
  // An error that comes before the reading starts, such as a missing file, is thrown by the reading.
  readable.on("error", () => {});
  const folder = await mkdtemp(join(tmpdir(), "metaroom-import-"));
  try {
    if (!options.overwrite && !(await isEmpty(store))) {
      throw new MetaroomError(
        "FORBIDDEN",
        `The store already holds data of "${options.game}". Import into an empty one, or add --overwrite.`,
      );
    }
    const file = join(folder, "checked.jsonl");
    const indexes = new ImportedIndexes();
    async function* checked(): AsyncGenerator<string> {
      const counts = { entities: 0, notes: 0 };
      yield headerLine(options.game);
      for await (const { item } of readExport(readable, options.game)) {
        countItem(counts, item);
        yield `${JSON.stringify(indexes.admit(item))}\n`;
      }
      yield closingLine(counts);
    }
    await pipeline(checked, createWriteStream(file));
    // What ran on an empty store says nothing about the data that arrives.
    if (!options.overwrite) await store.deleteNotes(RULES_NOTE, {});
    else await indexes.makeRoom(store);
    // An index is filled again unless the export says that its entities have their entries.
    await store.deleteNotes(INDEX_NOTE, {});
    return await restoreFrom(store, file, indexes, options);
  } finally {
    readable.destroy();
    await rm(folder, { recursive: true, force: true });
  }
}
