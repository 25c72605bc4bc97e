/**
 * The keys of `once` outlast the erasure of their player, or a webhook that is repeated would run again for the player
 * who has come back. Only hashes of them are kept, and no result.
 */
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { toErrorData } from "../../../shared/errors.ts";
import { randomId, sortableTime } from "../../../shared/ids.ts";
import type { Json } from "../../../shared/value.ts";
import { FORMAT, type Store } from "../../stores/store.ts";
import { ErasedError } from "../support/erasures.ts";
import { digestOf, OnceTable } from "./once-table.ts";

/** The kind of note. Its id starts with the time at which its last key ends, and its `player` stands for the entity. */
const SPENT_KEYS = "spentKeys";
/** Later times do not sort as text. */
const LATEST = Date.UTC(2200, 0);

/** A damaged table must not keep its entity from being erased. */
function tableOf(stored: Json | undefined, now: number): OnceTable {
  try {
    return new OnceTable(stored, now);
  } catch {
    return new OnceTable(undefined, now);
  }
}

export async function keepSpentKeys(
  store: Pick<Store, "putNote">,
  address: Address,
  stored: Json | undefined,
  now: number,
): Promise<void> {
  const once = tableOf(stored, now);
  const rows = Array.from(once.table.rows.keys(), (key) => {
    const [until, command, argsHash] = once.get(key, now)!;
    return [digestOf(key), until, command, argsHash] as [string, number, string, number];
  });
  if (rows.length === 0) return;
  const end = rows.reduce((latest, [, until]) => Math.max(latest, until), 0);
  const id = `${sortableTime(Math.min(end, LATEST))}-${randomId(1)}`;
  await store.putNote({ format: FORMAT, kind: SPENT_KEYS, id, player: digestOf(idOf(address)), body: rows });
}

/** Fills the table of an entity that comes into being again. */
export async function restoreSpentKeys(
  store: Pick<Store, "listNotes">,
  address: Address,
  once: OnceTable,
): Promise<void> {
  const response = { error: toErrorData(new ErasedError()) };
  for (const { body } of await store.listNotes(SPENT_KEYS, { player: digestOf(idOf(address)) }))
    for (const [key, until, command, argsHash] of body as [string, number, string, number][])
      once.add(key, [until, command, argsHash, response]);
}

export function dropEndedKeys(store: Pick<Store, "deleteNotes">, now: number): Promise<void> {
  return store.deleteNotes(SPENT_KEYS, { before: sortableTime(now) });
}
