/** Where a check finds its documents. Neither source can be written to. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { refuseUnfinishedImport } from "../admin/import-guard.ts";
import type { Settings } from "../settings/settings.ts";
import { openStore } from "../stores/open.ts";
import type { DumpItem } from "../stores/store.ts";
import { openExport } from "../stores/transfer-file.ts";
import { readExport } from "../stores/transfer-format.ts";

export interface Source {
  /** For messages. */
  readonly name: string;
  readonly items: AsyncIterable<DumpItem>;
}

type Place = Pick<Settings, "dataDir" | "mongoUri">;

export function exportSource(file: string, game: string): Source {
  const name = file === "-" ? "the export on standard input" : file;
  async function* items(): AsyncGenerator<DumpItem> {
    try {
      for await (const { item } of readExport(openExport(file === "-" ? undefined : file), game)) yield item;
    } catch (cause) {
      const reason = messageOf(cause).replace("Cannot import the file: ", "");
      throw new MetaroomError("INVALID_VALUE", `Cannot read ${name}: ${reason}`, { cause });
    }
  }
  return { name, items: items() };
}

export function hasStore({ dataDir, mongoUri }: Place, game: string): boolean {
  return !!mongoUri || existsSync(join(dataDir, game));
}

export function storeSource({ dataDir, mongoUri }: Place, game: string): Source {
  async function* items(): AsyncGenerator<DumpItem> {
    const store = await openStore({ game, dataDir, mongoUri, readOnly: true });
    try {
      await refuseUnfinishedImport(store);
      // Each document is judged alone, and MongoDB would end a snapshot after five minutes.
      yield* store.dump({ snapshot: false });
    } finally {
      await store.close();
    }
  }
  return { name: mongoUri ? "MongoDB" : join(dataDir, game), items: items() };
}
