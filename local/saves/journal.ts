import { MetaroomError, quote } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";

/** The layout of a save's records. A change needs a migration from every earlier number. */
export const SAVE_FORMAT = 1;

/** A save as a list of texts: a snapshot of the whole game, then each change since. */
export interface Journal {
  /** Names the save in errors. */
  readonly name: string;
  /** The records that this reader has not seen. They start with a snapshot if it has missed one. */
  read(): Promise<string[]>;
  /**
   * Adds a record, or with `replace` puts it in place of all others: durably, and whole or not at all.
   * False, with nothing done, if another writer came first.
   */
  write(record: string, replace: boolean): Promise<boolean>;
  close(): Promise<void>;
}

export function unreadable({ name }: Pick<Journal, "name">, problem: string): MetaroomError {
  return new MetaroomError("BAD_STORED_STATE", `${name} ${problem}. It was left as it is.`);
}

/** Refuses a snapshot that is not this game's, or not of this format. */
export function checkSnapshot(journal: Journal, game: string, record: unknown): void {
  if (!isRecord(record) || record.metaroomSave === undefined)
    throw unreadable(journal, "is not a Metaroom save. Name another one");
  if (record.metaroomSave !== SAVE_FORMAT) {
    throw unreadable(
      journal,
      `has format ${quote(record.metaroomSave)}, and this Metaroom reads ${SAVE_FORMAT}. Update Metaroom`,
    );
  }
  if (record.game !== game)
    throw unreadable(journal, `belongs to the game ${quote(record.game)}. Name another one`);
}
