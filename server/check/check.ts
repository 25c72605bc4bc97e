/** Puts together what the snapshot, the store's record and the documents say about new rules. */
import type { Game } from "../../shared/define/game.ts";
import { quote } from "../../shared/errors.ts";
import { CONFIG_NOTE_KINDS, publishedConfigProblems } from "../admin/published-config.ts";
import { readRuns, type Run } from "../start/last-run.ts";
import { memoryStore } from "../stores/memory.ts";
import { INDEX_NOTE, RULES_NOTE, type DumpItem, type Store } from "../stores/store.ts";
import { isAboutCommand, isDoubt } from "./compare-commands.ts";
import { compare } from "./compare.ts";
import { DryRun } from "./dry-run.ts";
import { acceptanceOf, danger, merge, shortened, type Finding } from "./finding.ts";
import { weighIndexes } from "./index-changes.ts";
import type { NewRules } from "./pending-work.ts";
import type { Snapshot } from "./snapshot.ts";
import type { TimeLimit } from "./time-limit.ts";

const NOTE_KINDS = [RULES_NOTE, INDEX_NOTE, ...CONFIG_NOTE_KINDS];

export interface CheckOptions extends NewRules {
  readonly snapshot?: Snapshot | undefined;
  /** All that a store or an export holds. */
  readonly items?: AsyncIterable<DumpItem> | undefined;
  readonly limit: TimeLimit;
  readonly onProgress?: (documents: number) => void;
}

export interface Verdict {
  /** Without those that the snapshot accepts. */
  readonly findings: Finding[];
  /** How many it accepts. */
  readonly accepted: number;
  readonly runs: readonly Run[];
  readonly dryRun: DryRun;
}

function compareWithSnapshot(snapshot: Snapshot, game: Game, limit: TimeLimit): Finding[] {
  const renamed = danger(
    `renamed game ${snapshot.game}`,
    `The game was called ${quote(snapshot.game)}, and is now "${game.name}". Its data is stored under its name, so every player would start afresh.`,
    "Keep the name.",
  );
  return [...(snapshot.game === game.name ? [] : [renamed]), ...compare(snapshot.entities, game, limit)];
}

async function checkConfig(notes: Store, game: Game): Promise<Finding[]> {
  return (await publishedConfigProblems(game, notes)).map(({ kind, path, message }) =>
    danger(
      `config ${shortened(path.join("."), 200)}: ${kind}`,
      `The published config does not fit these rules, so players would get an earlier value or none: ${shortened(message, 1000)}`,
      "Publish a config that fits both the old and the new rules, or withdraw it.",
    ),
  );
}

/** A change to a command matters only as far as pending work names it. */
function weighPending(finding: Finding): Finding {
  if (finding.seen || !isAboutCommand(finding)) return finding;
  return { ...finding, level: "note", problem: `${finding.problem} No pending work is affected at present.` };
}

export async function check(options: CheckOptions): Promise<Verdict> {
  const { game, snapshot, limit } = options;
  const fromSnapshot = snapshot ? compareWithSnapshot(snapshot, game, limit) : [];
  const dryRun = new DryRun(options, limit);
  const notes = memoryStore();
  for await (const item of options.items ?? []) {
    if ("document" in item) dryRun.add(item, item.document);
    else if (NOTE_KINDS.includes(item.note.kind)) await notes.putNote(item.note);
    options.onProgress?.(dryRun.documents);
  }
  const runs = await readRuns(notes);
  const fromStore = merge([
    ...runs.flatMap(({ outline }) => compare(outline, game, limit)),
    ...weighIndexes(dryRun.findings, game, await notes.listNotes(INDEX_NOTE)),
    ...(await checkConfig(notes, game)),
  ]).map(weighPending);
  // What differs from the snapshot is new, even if a change of the same name was accepted once.
  const isAccepted = (finding: Finding): boolean =>
    !!snapshot?.accepted.includes(acceptanceOf(finding)) && !fromSnapshot.some(({ id }) => id === finding.id);
  const open = fromStore.filter((finding) => !isAccepted(finding));
  return {
    findings: merge([...fromSnapshot, ...open]).filter((finding) => !isDoubt(finding)),
    accepted: fromStore.filter((finding) => isAccepted(finding) && !isDoubt(finding)).length,
    runs,
    dryRun,
  };
}
