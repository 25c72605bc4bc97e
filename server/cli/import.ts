import { addAbortSignal } from "node:stream";
import { asImport } from "../admin/import-guard.ts";
import { openExport } from "../stores/transfer-file.ts";
import { importData } from "../stores/transfer.ts";
import { runTransfer } from "./transfer.ts";

export function run(args: string[]): Promise<void> {
  return runTransfer("import", args, (transfer) =>
    asImport(transfer.store, (store) =>
      importData(store, addAbortSignal(transfer.signal, openExport(transfer.file)), transfer),
    ),
  );
}
