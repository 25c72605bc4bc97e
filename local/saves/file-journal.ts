/** Node's modules are looked up when a file is opened, so that a browser's bundle imports none. */
import { isMetaroomError, messageOf, MetaroomError } from "../../shared/errors.ts";
import { randomId } from "../../shared/ids.ts";
import { unreadable, type Journal } from "./journal.ts";

const files = (): typeof import("node:fs/promises") => process.getBuiltinModule("node:fs/promises");
const paths = (): typeof import("node:path") => process.getBuiltinModule("node:path");

async function isHeld(claim: string, pid: number): Promise<boolean> {
  try {
    // In a container each run has the same id, so a claim from before this run is a dead one's.
    if (pid === process.pid)
      return (await files().stat(claim)).mtimeMs > Date.now() - process.uptime() * 1000;
    return process.kill(pid, 0);
  } catch (error) {
    return (error as { code?: string }).code === "EPERM";
  }
}

/** Each contender leaves a claim first and looks for others second, so two can never both win. */
async function lock(path: string): Promise<() => Promise<void>> {
  const { basename, dirname, join } = paths();
  const own = `${path}.lock-${process.pid}-${randomId(1)}`;
  const prefix = `${basename(path)}.lock-`;
  const unlock = (): Promise<void> => files().rm(own, { force: true });
  await files().writeFile(own, "");
  for (const name of await files().readdir(dirname(path))) {
    const claim = join(dirname(path), name);
    const pid = name.startsWith(prefix) && claim !== own && parseInt(name.slice(prefix.length));
    if (!pid) continue;
    if (await isHeld(claim, pid)) {
      await unlock();
      throw new MetaroomError(
        "START_FAILED",
        `The save ${path} is in use by process ${pid}. Close that engine, or name another file. If none runs, delete ${claim}.`,
      );
    }
    await files().rm(claim, { force: true });
  }
  return unlock;
}

async function withFile(
  path: string,
  flags: string,
  work: (file: import("node:fs/promises").FileHandle) => Promise<void>,
): Promise<void> {
  const file = await files().open(path, flags);
  try {
    await work(file);
    await file.sync();
  } finally {
    await file.close();
  }
}

async function open(given: string): Promise<Journal> {
  const { dirname, resolve } = paths();
  await files().mkdir(dirname(resolve(given)), { recursive: true });
  await files().appendFile(given, "");
  const path = await files().realpath(given);
  const name = `The save ${path}`;
  const unlock = await lock(path);
  /** The bytes of whole records. What follows them was torn by a crash or a full disk, and never confirmed. */
  let length: number | undefined;

  return {
    name,
    async read() {
      if (length !== undefined) return [];
      const bytes = await files().readFile(path);
      length = bytes.lastIndexOf("\n") + 1;
      // A snapshot is never torn, as it is renamed into place.
      if (length === 0 && bytes.length > 0)
        throw unreadable({ name }, "is not a Metaroom save. Name another one");
      return new TextDecoder().decode(bytes.subarray(0, length)).split("\n").slice(0, -1);
    },
    async write(record, replace) {
      const bytes = new TextEncoder().encode(`${record}\n`);
      if (replace) {
        await withFile(`${path}.new`, "w", (file) => file.writeFile(bytes));
        await files().rename(`${path}.new`, path);
        length = bytes.length;
        if (process.platform !== "win32") await withFile(dirname(path), "r", async () => {});
      } else {
        await files().truncate(path, length);
        await withFile(path, "a", (file) => file.writeFile(bytes));
        length! += bytes.length;
      }
      return true;
    },
    close: unlock,
  };
}

/** A journal in a file of JSON lines, which one engine has to itself. */
export async function fileJournal(path: string): Promise<Journal> {
  if (typeof process === "undefined" || !process.getBuiltinModule)
    throw new MetaroomError("START_FAILED", 'Only Node can save to a file. Use save: { browser: "NAME" }.');
  return open(path).catch((cause: unknown) => {
    if (isMetaroomError(cause)) throw cause;
    const message = `The save ${path} cannot be opened (${messageOf(cause)}). Name a file that you may write.`;
    throw new MetaroomError("START_FAILED", message, { cause });
  });
}
