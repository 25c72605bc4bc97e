import { accessSync, constants, existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { type Database, open, type RootDatabase, type Transaction } from "lmdb";
import type { Address } from "../../shared/define/refs.ts";
import { isMetaroomError, messageOf, MetaroomError } from "../../shared/errors.ts";
import { AddressMap } from "./addresses.ts";
import { entityKey, readNumberKey } from "./embedded-keys.ts";
import { lockFolder, ownerHasSameId } from "./embedded-lock.ts";
import { applyPatch } from "./patch.ts";
import { isSameProcessId, SameProcessIdError } from "./same-process-id.ts";
import type { EntityDocument, Patch } from "./store.ts";

/** The layout of the tables, which `docs/contributing/formats.md` describes. */
const LAYOUT = 1;
const LAYOUT_KEY = Buffer.from("layout");
const FILE = "store.mdb";

export type Table = Database<string, Buffer>;

export interface Tables {
  readonly root: RootDatabase;
  readonly meta: Table;
  readonly entities: Table;
  readonly journal: Table;
  readonly wake: Table;
  /** A reader of data that no server with indexes has opened finds none. */
  readonly indexes: Table | undefined;
  readonly notes: Table;
  readonly playerNotes: Table;
  close(): Promise<void>;
}

/** A document, and the first journal position that it does not include. */
export type EntityRecord = [position: number, document: EntityDocument];

export type JournalItem = [
  type: string,
  key: string | number,
  writer: string,
  set: Patch["set"],
  unset: Patch["unset"],
  truncate: Patch["truncate"],
];

function prepareFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  for (const name of [".", ...readdirSync(folder).filter((each) => each.includes(".mdb"))]) {
    accessSync(join(folder, name), constants.R_OK | constants.W_OK);
  }
}

function noData(folder: string): MetaroomError {
  return new MetaroomError(
    "START_FAILED",
    `There is no data in ${folder}. Check DATA_DIR and the game's name.`,
  );
}

export async function openTables(folder: string, readOnly: boolean): Promise<Tables> {
  let unlock: (() => Promise<void>) | undefined;
  let opened: RootDatabase | undefined;
  async function close(): Promise<void> {
    await opened?.close();
    await unlock?.();
  }
  try {
    if (readOnly && !existsSync(join(folder, FILE))) throw noData(folder);
    if (readOnly && (await ownerHasSameId(folder))) throw new SameProcessIdError(folder);
    if (!readOnly) {
      prepareFolder(folder);
      unlock = await lockFolder(folder);
    }
    const root = (opened = open({
      path: join(folder, FILE),
      readOnly,
      // With overlapping syncs a write would resolve, and be seen, before it is on disk.
      overlappingSync: false,
      eventTurnBatching: false,
      // Address space only. A map that grows step by step keeps each earlier one resident.
      mapSize: process.platform === "win32" ? undefined : 2 ** 33,
    }));
    const find = (name: string): Table | undefined =>
      root.openDB({ name, keyEncoding: "binary", encoding: "string" });
    const table = (name: string): Table => {
      const found = find(name);
      if (!found) throw noData(folder);
      return found;
    };
    const meta = table("meta");
    const layout = meta.get(LAYOUT_KEY);
    if (layout !== undefined && layout !== `${LAYOUT}`) {
      throw new MetaroomError(
        "START_FAILED",
        `The data in ${folder} has layout ${layout}, newer than the ${LAYOUT} that this version reads. Upgrade Metaroom.`,
      );
    }
    if (layout === undefined && !readOnly) meta.putSync(LAYOUT_KEY, `${LAYOUT}`);
    return {
      root,
      meta,
      entities: table("entities"),
      journal: table("journal"),
      wake: table("wake"),
      indexes: find("indexes"),
      notes: table("notes"),
      playerNotes: table("playerNotes"),
      close,
    };
  } catch (error) {
    await close();
    if (isMetaroomError(error)) throw error;
    if (isSameProcessId(error)) throw new SameProcessIdError(folder, error);
    const remedy = /MDB_(INVALID|CORRUPTED)/.test(messageOf(error))
      ? "Move it aside and import a backup."
      : "Make it writable, or set DATA_DIR to another folder.";
    throw new MetaroomError(
      "START_FAILED",
      `Cannot use the data folder ${folder}: ${messageOf(error)}. ${remedy}`,
      { cause: error },
    );
  }
}

export interface Replayed {
  readonly document: EntityDocument;
  /** Characters in the record that it started from. */
  readonly size: number;
  /** The first journal position that changed it. */
  readonly since: number;
}

/** The documents that the journal has changed since their records were written, or just one of them. */
export function replay(tables: Tables, transaction?: Transaction, only?: Address): AddressMap<Replayed> {
  const changed = new AddressMap<Replayed>();
  const included = new AddressMap<number>();
  const mention = only ? JSON.stringify([only.type, only.key]).slice(0, -1) : "";
  for (const entry of tables.journal.getRange({ transaction })) {
    if (!entry.value.includes(mention)) continue;
    const position = readNumberKey(entry.key);
    for (const [type, key, writer, set, unset, truncate] of JSON.parse(entry.value) as JournalItem[]) {
      if (only && (type !== only.type || key !== only.key)) continue;
      const address = { type, key };
      let document = changed.get(address)?.document;
      if (!document) {
        if (position < (included.get(address) ?? 0)) continue;
        const text = tables.entities.get(entityKey(address), { transaction });
        if (text === undefined) continue;
        const record = JSON.parse(text) as EntityRecord;
        included.set(address, record[0]);
        if (position < record[0]) continue;
        document = record[1];
        changed.set(address, { document, size: text.length, since: position });
      }
      applyPatch(document, { set, unset, truncate }, writer);
    }
  }
  return changed;
}

export function readDocument(text: string | undefined): EntityDocument | undefined {
  return text === undefined ? undefined : (JSON.parse(text) as EntityRecord)[1];
}

/** LMDB gives the cause of a failed commit as a second promise, which must not go unhandled. */
export async function written(write: Promise<unknown>): Promise<void> {
  try {
    await write;
  } catch (error) {
    (error as { commitError?: Promise<unknown> }).commitError?.catch(() => {});
    throw error;
  }
}
