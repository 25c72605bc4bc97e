/**
 * LMDB tells its readers apart by process id, and two containers often give their processes the same one.
 * The second of them then gets no read transaction.
 */
import { messageOf, MetaroomError } from "../../shared/errors.ts";

export class SameProcessIdError extends MetaroomError {
  constructor(folder: string, cause?: unknown) {
    super(
      "START_FAILED",
      `The data folder ${folder} is open in another container, by a process that also has the id ${process.pid}. The embedded store cannot tell the two apart. Wait until that one has ended, or run both in one container, as "docker exec" does.`,
      { cause },
    );
  }
}

/** The `lmdb` package tries for 10 s, drops the cause of the failure, and reports what follows from it. */
export function isSameProcessId(error: unknown): boolean {
  return messageOf(error).includes("No transaction to renew");
}
