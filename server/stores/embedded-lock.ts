import { join } from "node:path";
import { open } from "lmdb";
import { MetaroomError } from "../../shared/errors.ts";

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
  const lock = open({ path: join(folder, "owner.mdb"), overlappingSync: false });
  try {
    const claim = lock.transactionSync(() => {
      lock.readerCheck();
      const holder = /^\s*(\d+) /m.exec(lock.readerList());
      if (holder) throw inUse(folder, `process ${holder[1]}`);
      return { reader: lock.useReadTransaction() };
    });
    return () => {
      claim.reader.done();
      return lock.close();
    };
  } catch (error) {
    await lock.close();
    throw error;
  }
}
