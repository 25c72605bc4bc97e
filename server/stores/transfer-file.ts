import { createReadStream } from "node:fs";
import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";

/** The bytes of an export, unpacked if its name ends in `.gz`. Without a name, standard input. */
export function openExport(file: string | undefined): Readable {
  if (file === undefined) return process.stdin;
  // An error on the way reaches whoever reads the last stream.
  return file.endsWith(".gz")
    ? pipeline(createReadStream(file), createGunzip(), () => {})
    : createReadStream(file);
}
