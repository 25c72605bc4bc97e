/**
 * The store's record of the rules that have run on it. Each build has a note of its own, so processes that start
 * side by side cannot overwrite each other, and an old one that restarts does not hide a newer one.
 */
import { createHash } from "node:crypto";
import type { Game } from "../../shared/define/game.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import type { Log } from "../runtime/support/log.ts";
import { outlineOf, type Outline } from "../runtime/support/outline.ts";
import { FORMAT, RULES_NOTE, type Store } from "../stores/store.ts";

/** The layout of a `Run`. */
const VERSION = 1;
/** How many builds a store remembers. */
export const MAX_RUNS = 100;

export interface Run {
  readonly version: number;
  readonly build: string;
  /** When a process last started with it, in epoch milliseconds. */
  readonly at: number;
  readonly outline: Outline;
  /** Whether the store had by then run another build, or held entities from before it kept this record. */
  readonly hasRunOtherBuilds: boolean;
}

const idOf = ({ build, outline }: Pick<Run, "build" | "outline">): string =>
  createHash("sha256")
    .update(JSON.stringify([build, outline]))
    .digest("hex")
    .slice(0, 16);

/** The latest first. Empty for a store that no server has started on, or only one of Metaroom 0.1.0. */
export async function readRuns(store: Pick<Store, "listNotes">): Promise<Run[]> {
  const runs = (await store.listNotes(RULES_NOTE)).map(({ body }) => body as unknown as Run);
  const unknown = runs.find((run) => run?.version !== VERSION);
  if (unknown === undefined) return runs.sort((a, b) => b.at - a.at);
  throw new MetaroomError(
    "BAD_STORED_STATE",
    `The store's record of its rules has version ${quote(unknown?.version)}, and this Metaroom reads ${VERSION}. Upgrade Metaroom.`,
  );
}

async function holdsEntities(store: Store, game: Game): Promise<boolean> {
  const keys = await Promise.all([...game.entities.keys()].map((type) => store.keys(type, "", 1)));
  return keys.some((found) => found.length > 0);
}

/** Of the builds with one outline, the latest says all. */
function redundant(runs: readonly Run[]): Run[] {
  const outlines = runs.map(({ outline }) => JSON.stringify(outline));
  return runs.filter((_run, index) => outlines.indexOf(outlines[index]!) < index);
}

/**
 * Notes that this build runs, and says whether the store has ever run another, or any at all. A record that cannot be kept
 * stops no server: that is logged, and the answer is then yes.
 */
export async function recordRun(
  store: Store,
  { game, build, log }: { readonly game: Game; readonly build: string; readonly log: Log },
  at = Date.now(),
): Promise<{ hasRunOtherBuilds: boolean; hasRunBefore: boolean }> {
  try {
    const outline = outlineOf(game);
    const id = idOf({ build, outline });
    const earlier = await readRuns(store);
    const others = earlier.filter((run) => idOf(run) !== id);
    const hasRunOtherBuilds =
      others.length > 0 || (earlier[0]?.hasRunOtherBuilds ?? (await holdsEntities(store, game)));
    const run: Run = { version: VERSION, build, at, outline, hasRunOtherBuilds };
    await store.putNote({ format: FORMAT, kind: RULES_NOTE, id, body: run as unknown as Json });
    const needless = redundant([run, ...others]);
    const forgotten = others.filter((other) => !needless.includes(other)).slice(MAX_RUNS - 1);
    for (const old of [...needless, ...forgotten]) await store.deleteNotes(RULES_NOTE, { id: idOf(old) });
    if (forgotten.length > 0)
      log.info({ kept: MAX_RUNS }, "The store forgets the oldest rules that it has run");
    return { hasRunOtherBuilds, hasRunBefore: hasRunOtherBuilds || earlier.length > 0 };
  } catch (err) {
    log.warn(
      { err },
      "The store keeps no record of these rules, so later rules cannot be compared with them",
    );
    return { hasRunOtherBuilds: true, hasRunBefore: true };
  }
}
