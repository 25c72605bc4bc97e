import { accessSync, constants, realpathSync } from "node:fs";
import { join } from "node:path";
import { open, type RootDatabase } from "lmdb";
import { MetaroomError } from "../../shared/errors.ts";

const FILE = "owner.mdb";

/** The folders that this process owns. */
const owned = new Set<string>();

const openLock = (folder: string): RootDatabase => open({ path: join(folder, FILE), overlappingSync: false });

function holderOf(lock: RootDatabase): string | undefined {
  lock.readerCheck();
  return /^\s*(\d+) /m.exec(lock.readerList())?.[1];
}

function inUse(folder: string, holder: string): MetaroomError {
  return new MetaroomError(
    "START_FAILED",
    `The data folder ${folder} is in use by ${holder}. Stop that server, or set DATA_DIR to another folder.`,
  );
}

/**
 * Makes this process the folder's only writer, and returns how to give that up.
 *
 * Node has no file locks, but LMDB does: it lists its readers and tells the live from the dead by a lock
 * that the kernel drops with the process, whoever gets its id next. So the owner is whoever reads an empty
 * database kept for this purpose. Looking and claiming happen under its write lock, which settles races.
 */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const lock = openLock(folder);
  try {
    const claim = lock.transactionSync(() => {
      const holder = holderOf(lock);
      if (holder) throw inUse(folder, `process ${holder}`);
      return { reader: lock.useReadTransaction() };
    });
    const place = realpathSync(folder);
    owned.add(place);
    return () => {
      owned.delete(place);
      claim.reader.done();
      return lock.close();
    };
  } catch (error) {
    await lock.close();
    throw error;
  }
}

/** Whether the folder's writer is a process in another container that has this one's id. */
export async function ownerHasSameId(folder: string): Promise<boolean> {
  if (owned.has(realpathSync(folder))) return false;
  try {
    for (const name of [FILE, `${FILE}-lock`]) accessSync(join(folder, name), constants.W_OK);
  } catch {
    // A copy has no owner, and a reader that may not write takes no lock that could clash.
    return false;
  }
  const lock = openLock(folder);
  try {
    return holderOf(lock) === `${process.pid}`;
  } finally {
    await lock.close();
  }
}
