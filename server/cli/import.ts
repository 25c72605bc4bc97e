import { createReadStream } from "node:fs";
import { addAbortSignal, pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { asImport } from "../admin/import-guard.ts";
import { importData } from "../stores/transfer.ts";
import { runTransfer } from "./transfer.ts";

function read(file: string | undefined): Readable {
  if (file === undefined) return process.stdin;
  // An error on the way reaches whoever reads the last stream.
  return file.endsWith(".gz")
    ? pipeline(createReadStream(file), createGunzip(), () => {})
    : createReadStream(file);
}

export function run(args: string[]): Promise<void> {
  return runTransfer("import", args, (transfer) =>
    asImport(transfer.store, (store) =>
      importData(store, addAbortSignal(transfer.signal, read(transfer.file)), transfer),
    ),
  );
}
