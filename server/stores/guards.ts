import { MetaroomError, quote } from "../../shared/errors.ts";
import { NAME } from "./addresses.ts";

export function checkGameName(game: string): void {
  if (NAME.test(game)) return;
  throw new MetaroomError(
    "START_FAILED",
    `A game called ${quote(game)} cannot be stored. Use a letter followed by letters, digits, "_" or "-".`,
  );
}

function refuse(): Promise<never> {
  return Promise.reject(new MetaroomError("READ_ONLY", "The store was opened for reading only."));
}

/** Stands in for the writing methods of a store that was opened for reading. */
export const NO_WRITES = {
  commit: refuse,
  erase: refuse,
  prepareIndex: refuse,
  putNote: refuse,
  addNote: refuse,
  swapNote: refuse,
  deleteNotes: refuse,
  restore: refuse,
};
