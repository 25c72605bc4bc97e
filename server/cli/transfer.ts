/** What `metaroom export` and `metaroom import` share. */
import { Console } from "node:console";
import { parseArgs } from "node:util";
import { messageOf, MetaroomError } from "../../shared/errors.ts";
import { loadSettings } from "../settings/settings.ts";
import { loadGame } from "../start/load-game.ts";
import { openStore } from "../stores/open.ts";
import type { Store } from "../stores/store.ts";
import type { Counts } from "../stores/transfer-format.ts";
import { gamePath } from "./game-path.ts";
import { progressPrinter } from "./progress.ts";

export interface Transfer {
  readonly store: Store;
  readonly game: string;
  /** `undefined` for standard input or output. */
  readonly file: string | undefined;
  readonly overwrite: boolean;
  /** Aborted by SIGINT and SIGTERM, so that temporary files are removed. */
  readonly signal: AbortSignal;
  onProgress(counts: Counts): void;
}

const describe = ({ entities, notes }: Counts): string => `${entities} entities and ${notes} notes`;

export async function runTransfer(
  direction: "export" | "import",
  args: string[],
  work: (transfer: Transfer) => Promise<Counts>,
): Promise<never> {
  const options = { overwrite: { type: "boolean", default: false } } as const;
  const { positionals, values } = parseArgs({ args, options, allowPositionals: true });
  const [path, file] = positionals;
  if (!path || !file || positionals.length > 2)
    throw new MetaroomError(
      "INVALID_ARGS",
      `Name the game and the file: metaroom ${direction} game.ts data.jsonl`,
    );
  // Standard output may be the export, and the game's modules may print.
  globalThis.console = new Console(process.stderr);
  const { dataDir, mongoUri } = loadSettings();
  const game = (await loadGame(gamePath([path]))).game.name;
  const store = await openStore({ game, dataDir, mongoUri, readOnly: direction === "export" });
  const stopper = new AbortController();
  const { signal } = stopper;
  for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => stopper.abort());
  const verb = direction === "export" ? "Exported" : "Imported";
  const print = progressPrinter();
  const onProgress = (counts: Counts): void => (
    signal.throwIfAborted(),
    print(() => `${verb} ${describe(counts)} so far`)
  );
  try {
    const counts = await work({
      store,
      game,
      file: file === "-" ? undefined : file,
      ...values,
      signal,
      onProgress,
    });
    const place = `${direction === "export" ? "from" : "into"} ${mongoUri ? "MongoDB" : dataDir}`;
    console.error(`${verb} ${describe(counts)} of ${game} ${place}.`);
  } catch (cause) {
    if (signal.aborted) throw new MetaroomError("CLOSED", "Stopped before the end.");
    if (cause instanceof MetaroomError) throw cause;
    throw new MetaroomError("UNAVAILABLE", `${file}: ${messageOf(cause)}. Correct that and run it again.`, {
      cause,
    });
  } finally {
    await store.close();
  }
  return exit();
}

/** Ends the process once all is printed: a game's backend may hold connections open. */
export function exit(): Promise<never> {
  return new Promise(() => process.stdout.write("", () => process.exit()));
}
