import type { Address } from "../../shared/define/refs.ts";
import { memoryStore } from "../../server/stores/memory.ts";
import type { DumpItem, Store } from "../../server/stores/store.ts";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { checkSnapshot, SAVE_FORMAT, unreadable, type Journal } from "./journal.ts";

const CHANGES = ["commit", "erase", "putNote", "swapNote", "deleteNotes", "restore"] as const;
type Change = [method: (typeof CHANGES)[number], ...args: unknown[]];

/** Changes may take this many characters, or as many as the snapshot, before a new snapshot replaces them. */
const LEAST_SLACK = 100_000;

export type OnRefusal = (address: Address, error: MetaroomError) => void;

function notSaved(journal: Journal, cause: unknown): MetaroomError {
  const { name, code } = cause as { name?: string; code?: unknown };
  const isFull = name === "QuotaExceededError" || ["ENOSPC", "EDQUOT", "EFBIG"].includes(code as string);
  const problem = isFull
    ? "has no room left. Free some space"
    : `cannot be written (${messageOf(cause)}). Mend that`;
  return new MetaroomError(
    "SAVE_FAILED",
    `${journal.name} ${problem} and connect again. All that was confirmed is kept.`,
    { cause },
  );
}

/**
 * The memory store, with each change written to a journal before it is made. Every reader of a journal makes
 * the same changes in the same order, so the revision check settles a race between two tabs as it does between servers.
 */
export async function journalStore(game: string, journal: Journal, onRefusal: OnRefusal): Promise<Store> {
  let memory = memoryStore();
  let snapshotSize = 0;
  let changesSize = 0;
  let turn: Promise<unknown> = Promise.resolve();

  const apply = ([method, ...args]: Change): Promise<unknown> =>
    (memory[method] as (...args: unknown[]) => Promise<unknown>)(...args);

  async function catchUp(): Promise<void> {
    for (const text of await journal.read()) {
      let record: unknown;
      try {
        record = JSON.parse(text);
      } catch {
        if (snapshotSize > 0)
          throw unreadable(journal, "is damaged. Restore it from a copy, or name another one");
      }
      if (snapshotSize > 0 && Array.isArray(record) && CHANGES.includes(record[0])) {
        await apply(record as Change);
        changesSize += text.length;
        continue;
      }
      checkSnapshot(journal, game, record);
      memory = memoryStore();
      await memory.restore((record as { items: DumpItem[] }).items);
      [snapshotSize, changesSize] = [text.length, 0];
    }
  }

  async function takeSnapshot(): Promise<void> {
    const items: DumpItem[] = [];
    for await (const item of memory.dump()) items.push(item);
    const text = JSON.stringify({ metaroomSave: SAVE_FORMAT, game, items });
    if (await journal.write(text, true)) [snapshotSize, changesSize] = [text.length, 0];
  }

  /** One at a time, each on the latest data. */
  function inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = turn.then(catchUp).then(work);
    turn = result.catch(() => {});
    return result;
  }

  const change = <T>(...record: Change): Promise<T> =>
    inTurn(async () => {
      const text = JSON.stringify(record);
      while (!(await journal.write(text, false))) await catchUp();
      changesSize += text.length;
      const result = await apply(record);
      // The change is safe already. With no room for a snapshot, the next try is as far off again.
      if (changesSize > Math.max(snapshotSize, LEAST_SLACK))
        await takeSnapshot().catch(() => (changesSize = 0));
      return result as T;
    }).catch((cause: unknown) => Promise.reject(notSaved(journal, cause)));

  try {
    while (snapshotSize === 0) {
      await catchUp();
      if (snapshotSize === 0) await takeSnapshot().catch((cause) => Promise.reject(notSaved(journal, cause)));
    }
  } catch (error) {
    await journal.close();
    throw error;
  }

  return {
    transactions: true,
    load: (address) => inTurn(() => memory.load(address)),
    loadField: (address, field) => inTurn(() => memory.loadField(address, field)),
    due: (...args) => inTurn(() => memory.due(...args)),
    keys: (...args) => inTurn(() => memory.keys(...args)),
    readIndex: (range, limit, reverse) => inTurn(() => memory.readIndex(range, limit, reverse)),
    readEntries: (type, slot, keys) => inTurn(() => memory.readEntries(type, slot, keys)),
    countIndex: (range, limit) => inTurn(() => memory.countIndex(range, limit)),
    getNote: (kind, id) => inTurn(() => memory.getNote(kind, id)),
    listNotes: (kind, filter) => inTurn(() => memory.listNotes(kind, filter)),
    ping: () => inTurn(async () => {}),
    async *dump() {
      yield* await inTurn(async () => memory.dump());
    },
    async commit(groups) {
      try {
        return await change("commit", groups);
      } catch (error) {
        for (const write of groups.flat()) onRefusal(write, error as MetaroomError);
        return groups.map(() => error as MetaroomError);
      }
    },
    erase: (address) => change("erase", address),
    putNote: (note) => change("putNote", note),
    swapNote: (swap) => change("swapNote", swap),
    deleteNotes: (kind, filter) => change("deleteNotes", kind, filter),
    restore: (items) => change("restore", items),
    close: () => turn.then(() => journal.close()),
  };
}
