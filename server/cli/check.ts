import { dirname } from "node:path";
import { parseArgs } from "node:util";
import { MetaroomError } from "../../shared/errors.ts";
import { check, type Verdict } from "../check/check.ts";
import { isAboutCommand } from "../check/compare-commands.ts";
import { acceptanceOf, counted, isDanger } from "../check/finding.ts";
import { dangersOf, describeSource, report } from "../check/report.ts";
import { isCurrent, readSnapshot, snapshotOf, writeSnapshot } from "../check/snapshot.ts";
import { exportSource, hasStore, storeSource } from "../check/sources.ts";
import { timeLimit } from "../check/time-limit.ts";
import { printable } from "../replay/report.ts";
import { bindBackend } from "../runtime/bind-backend.ts";
import { loadSettings } from "../settings/settings.ts";
import { shown } from "../start/import-module.ts";
import { loadGame } from "../start/load-game.ts";
import { gamePath } from "./game-path.ts";
import { progressPrinter } from "./progress.ts";
import { exit } from "./transfer.ts";

const OPTIONS = {
  update: { type: "boolean" },
  accept: { type: "boolean" },
  from: { type: "string" },
  store: { type: "boolean" },
  "no-store": { type: "boolean" },
} as const;

/** How long the rules may take for one document. */
const RULES_MS = 5000;

const say = (line: string): void => console.log(printable(line));

function refuse(problem: string, code = "INVALID_ARGS"): never {
  throw new MetaroomError(code, problem);
}

/** A changed command that no pending work names is among them, since a server that starts cannot know that. */
function idsToAccept({ findings }: Verdict): string[] {
  return findings
    .filter((finding) => isDanger(finding) || isAboutCommand(finding))
    .flatMap((finding) => [finding.id, acceptanceOf(finding)]);
}

export async function run(args: string[]): Promise<void> {
  const { positionals, values } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const { from, accept } = values;
  const mayWrite = values.update || accept;
  if ([from, values.store, values["no-store"]].filter((given) => given !== undefined).length > 1)
    refuse("Give one of --from, --store and --no-store.");
  const settings = loadSettings();
  const loaded = await loadGame(gamePath(positionals, "."));
  const { game, backend } = loaded;
  const path = loaded.snapshot!;
  if (mayWrite && dirname(path) === loaded.buildFolder)
    refuse("A build's snapshot is a copy. Run this on the game's source, and then metaroom build.");
  // Only for what it refuses, as a server would at start.
  bindBackend(game, backend ?? {});
  const file = shown(path);
  const snapshot = readSnapshot(path);
  const readsStore = values.store ?? (!values["no-store"] && hasStore(settings, game.name));
  const source =
    from !== undefined
      ? exportSource(from, game.name)
      : readsStore
        ? storeSource(settings, game.name)
        : undefined;

  const print = progressPrinter();
  const verdict = await check({
    game,
    backend,
    snapshot,
    items: source?.items,
    limit: timeLimit(RULES_MS),
    onProgress: (documents) => print(() => `Checked ${counted(documents, "document")} so far`),
  });
  if (process.stderr.isTTY) process.stderr.clearLine(0);
  const isEmpty = verdict.dryRun.documents + verdict.runs.length === 0;
  if (isEmpty && values.store)
    refuse(`The store holds no data of "${game.name}". Check MONGO_URI and DATA_DIR.`, "NOT_FOUND");
  if (isEmpty && !snapshot && !mayWrite)
    refuse(
      `There is nothing to compare the rules with: no ${file}, and no stored data of "${game.name}". Run metaroom check --update and commit the file, or name a store with MONGO_URI or DATA_DIR, or an export with --from.`,
      "NOT_FOUND",
    );

  say(snapshot ? `Compared ${game.name} with ${file}.` : `There is no ${file} yet.`);
  say(
    source
      ? describeSource(source.name, verdict)
      : "No store was read, so no migration ran on real documents.",
  );
  for (const line of report(verdict)) say(line);
  const dangers = dangersOf(verdict).length;
  if (verdict.dryRun.hasMore.danger || (dangers > 0 && !accept)) {
    const next = verdict.dryRun.hasMore.danger
      ? "Mend these, and check again for the rest."
      : "If all of this is meant, run metaroom check --accept.";
    say(`${counted(dangers, "danger")}.${mayWrite ? ` ${file} was not written.` : ""} ${next}`);
    process.exitCode = 1;
  } else if (mayWrite) {
    writeSnapshot(
      path,
      snapshotOf(game, [...(snapshot?.accepted ?? []), ...(accept ? idsToAccept(verdict) : [])]),
    );
    say(`${dangers > 0 ? `Accepted ${counted(dangers, "danger")}` : "No danger"}. Wrote ${file}; commit it.`);
  } else {
    const isBehind = snapshot && !isCurrent(snapshot, game);
    say(
      `No danger.${isBehind ? ` Run metaroom check --update, so that ${file} also guards what is new.` : ""}`,
    );
  }
  await exit();
}
