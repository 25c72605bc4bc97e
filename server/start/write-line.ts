/** Writes to a file descriptor without Node's streams, so it works in any thread and needs no event loop. */
import { writeSync } from "node:fs";

interface Progress {
  readonly written: number;
  /** `"busy"`: a pipe's reader is behind. `"failed"`: the disk is full, the reader has gone, or the like. */
  readonly outcome: "done" | "busy" | "failed";
}

/** Writes as much as the descriptor takes right now. It never throws, and stops at the first refusal. */
export function writeSome(fd: number, bytes: Uint8Array): Progress {
  let written = 0;
  try {
    while (written < bytes.length) {
      const count = writeSync(fd, bytes, written);
      if (count === 0) return { written, outcome: "busy" };
      written += count;
    }
    return { written, outcome: "done" };
  } catch (error) {
    return { written, outcome: (error as NodeJS.ErrnoException).code === "EAGAIN" ? "busy" : "failed" };
  }
}

/**
 * Writes `text` and a line end before it returns, and tells whether all of it got out. It never throws and never
 * tries again, so a worker thread can use it while the main thread is blocked.
 *
 * It does not wait for a full pipe on descriptor 1 once `createLog` has run, since that makes the pipe
 * non-blocking for the whole process. A pipe takes a line of up to 4,096 bytes whole or not at all.
 */
export function writeLine(fd: number, text: string): boolean {
  return writeSome(fd, Buffer.from(`${text}\n`)).outcome === "done";
}
