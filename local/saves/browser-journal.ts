import { messageOf, MetaroomError, quote } from "../../shared/errors.ts";
import type { Journal } from "./journal.ts";

const RECORDS = "records";

/** A journal in IndexedDB, with records keyed by rising numbers. Its transactions put all tabs in one order. */
export async function browserJournal(game: string, slot: string): Promise<Journal> {
  const name = `The browser's save ${quote(slot)}`;
  const database = await new Promise<IDBDatabase>((resolve, reject) => {
    const request = indexedDB.open(`metaroom:${game}:save:${slot}`);
    request.onupgradeneeded = () => request.result.createObjectStore(RECORDS);
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  }).catch((cause: unknown) => {
    throw new MetaroomError(
      "START_FAILED",
      `${name} needs IndexedDB (${messageOf(cause)}). Allow this site to store data, or in Node save to a file.`,
      { cause },
    );
  });
  database.onversionchange = () => database.close();
  let next = 0;

  /** `work` gives the function that makes the result once the transaction is durable. */
  const transact = <T>(mode: IDBTransactionMode, work: (records: IDBObjectStore) => () => T): Promise<T> =>
    new Promise((resolve, reject) => {
      const transaction = database.transaction(RECORDS, mode, { durability: "strict" });
      const result = work(transaction.objectStore(RECORDS));
      transaction.oncomplete = () => resolve(result());
      transaction.onabort = () => reject(transaction.error ?? new Error("the browser gave up the write"));
    });

  return {
    name,
    read: () =>
      transact("readonly", (records) => {
        const unseen = IDBKeyRange.lowerBound(next);
        const [keys, texts] = [records.getAllKeys(unseen), records.getAll(unseen)];
        return () => {
          if (keys.result.length > 0) next = (keys.result.at(-1) as number) + 1;
          return texts.result as string[];
        };
      }),
    write: (record, replace) =>
      transact("readwrite", (records) => {
        const unseen = records.count(IDBKeyRange.lowerBound(next));
        unseen.onsuccess = () => {
          if (unseen.result > 0) return;
          if (replace) records.clear();
          records.add(record, next);
        };
        return () => unseen.result === 0 && ++next > 0;
      }),
    close: async () => database.close(),
  };
}
