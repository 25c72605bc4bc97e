import { existsSync, statSync } from "node:fs";
import { link, open, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { PassThrough, type Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { MetaroomError } from "../../shared/errors.ts";
import { randomId } from "../../shared/ids.ts";
import { refuseUnfinishedImport, withoutGuards } from "../admin/import-guard.ts";
import type { Counts } from "../stores/transfer-format.ts";
import { exportData } from "../stores/transfer.ts";
import { runTransfer, type Transfer } from "./transfer.ts";

function taken(file: string): MetaroomError {
  return new MetaroomError("FORBIDDEN", `${file} exists. Choose another name, or add --overwrite.`);
}

async function write(transfer: Transfer, target: Writable): Promise<Counts> {
  const { store, file, game, signal } = transfer;
  const through = file?.endsWith(".gz") ? createGzip() : new PassThrough();
  const [counts] = await Promise.all([
    exportData(withoutGuards(store), through, transfer),
    pipeline(through, target, { signal }),
  ]);
  if (counts.entities + counts.notes > 0) return counts;
  // An empty backup is far more often a wrong setting than an empty game.
  throw new MetaroomError("NOT_FOUND", `The store holds no data of "${game}". Check MONGO_URI and DATA_DIR.`);
}

/** A link, unlike a rename, fails if the name was taken meanwhile. Not every file system has links. */
async function moveToFreeName(from: string, to: string): Promise<void> {
  await link(from, to).catch(() => (existsSync(to) ? Promise.reject(taken(to)) : rename(from, to)));
}

async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder);
  await handle.sync().finally(() => handle.close());
}

async function exportAll(transfer: Transfer): Promise<Counts> {
  const { file, overwrite, store } = transfer;
  await refuseUnfinishedImport(store);
  if (file === undefined) return write(transfer, process.stdout);
  if (existsSync(file) && !overwrite) throw taken(file);
  if (existsSync(file) && !statSync(file).isFile())
    throw new MetaroomError(
      "INVALID_ARGS",
      `${file} is no plain file. Name one, or "-" for standard output.`,
    );
  const partial = `${file}.${randomId(1)}.partial`;
  const handle = await open(partial, "wx", 0o600);
  try {
    const counts = await write(transfer, handle.createWriteStream({ flush: true }));
    await (overwrite ? rename(partial, file) : moveToFreeName(partial, file));
    if (process.platform !== "win32") await syncFolder(dirname(file));
    return counts;
  } finally {
    await rm(partial, { force: true });
  }
}

export function run(args: string[]): Promise<void> {
  return runTransfer("export", args, exportAll);
}
