/** An entity's recent commands: back from its state by their undo records, then forward on the rules. */
import { idOf } from "../../shared/define/refs.ts";
import { MetaroomError } from "../../shared/errors.ts";
import type { RandomState } from "../../shared/random.ts";
import { NOBODY } from "../../shared/state/hidden.ts";
import type { Snapshot } from "../admin/entities.ts";
import { undoStored, type HistoryEntry } from "../runtime/entity/history.ts";
import { describeCall, describeChanges, describeRun, differences } from "./report.ts";
import { load, momentOf, rerun, type Moment, type Rerun, type Rules } from "./rerun.ts";

interface Step {
  readonly entry: HistoryEntry;
  readonly before: Moment;
  readonly after: Moment;
}

const STALE =
  "Outside development, history is stored when an entity unloads: add --from URL to ask the running server.";

function undo(after: Moment, entry: HistoryEntry): Moment {
  return {
    ...after,
    state: undoStored(structuredClone(after.state), entry),
    random: entry.random ?? after.random,
  };
}

/** The steps that are known to lead to the state, and why no earlier one is. */
function rewind({ game }: Rules, snapshot: Snapshot): { steps: Step[]; limit?: string } {
  const { type, key, document, history } = snapshot;
  const version = Number(document.version ?? 1);
  let after: Moment = {
    type,
    key,
    version,
    state: document.state,
    random: document.random as unknown as RandomState,
  };
  const steps: Step[] = [];
  for (const entry of history.toReversed()) {
    if (load(game, after).replica.hash(NOBODY) !== entry.hash) {
      const causes =
        "a crash, a migration or an edit came after it, or the local rules declare another state";
      return { steps, limit: `"${entry.name}" does not lead to the state that follows it: ${causes}.` };
    }
    if (entry.cut && !entry.error) return { steps, limit: `"${entry.name}" was too large to keep.` };
    let before: Moment;
    try {
      load(game, (before = undo(after, entry)));
    } catch {
      // The hash leaves hidden fields out, so it cannot show a gap in those.
      return { steps, limit: `"${entry.name}" cannot be undone from the state that follows it.` };
    }
    steps.unshift({ entry, before, after });
    after = before;
  }
  return { steps };
}

function departures(rules: Rules, { entry: { error }, after }: Step, run: Rerun): string[] {
  if ("stopped" in run) return [run.stopped];
  const code = run.execution.status === "failed" ? run.execution.error.code : undefined;
  // In a desync the handler succeeded, and the server took its changes back.
  const expected = error === "DESYNC" ? undefined : error;
  if (code !== expected) return [`outcome: recorded ${expected ?? "success"}, here ${code ?? "success"}`];
  if (error) return [];
  return differences(momentOf(load(rules.game, after)), run.after[0]!).map(
    ([field, recorded, here]) => `${field}: recorded ${recorded}, here ${here}`,
  );
}

function attempt(rules: Rules, { entry, before }: Step): Rerun {
  if (entry.via) return { stopped: `it is a command of ${entry.via}`, lacks: true };
  if (entry.cut) return { stopped: "its arguments were too large to keep", lacks: true };
  return rerun(rules, [before], entry);
}

/**
 * The lines of the report; each handler runs after its heading. Every step starts from the recorded
 * state, so one departure does not cause the next.
 */
export function* replayHistory(rules: Rules, snapshot: Snapshot, only?: number): Generator<string> {
  const id = idOf(snapshot);
  const { steps, limit } = rewind(rules, snapshot);
  if (steps.length === 0)
    throw new MetaroomError(
      "NOT_FOUND",
      `${id} has no commands to replay. ${limit ? `${limit} ` : ""}${STALE}`,
    );
  if (only !== undefined && only > steps.length)
    throw new MetaroomError("INVALID_ARGS", `--step is from 1 to ${steps.length} for ${id}.`);
  yield `Recent commands of ${id}, oldest first`;
  if (limit) yield `Earlier ones are left out: ${limit}`;
  if (rules.game.entities.get(snapshot.type)!.transientShape)
    yield "Transient state is not recorded, so each step starts with its defaults.";
  const departed: number[] = [];
  let count = 0;
  for (const [index, step] of steps.entries()) {
    if (only !== undefined && only !== index + 1) continue;
    yield `Step ${index + 1}: ${describeCall(step.entry)}`;
    const run = attempt(rules, step);
    yield* describeRun(run);
    if ("stopped" in run) yield* describeChanges(step.before, step.after, "recorded ");
    if ("stopped" in run && run.lacks) continue;
    count++;
    if (step.entry.error === "DESYNC")
      yield "  the server undid this, since the client's prediction differed";
    const found = departures(rules, step, run);
    for (const departure of found) yield `  DEPARTS ${departure}`;
    if (found.length > 0) departed.push(index + 1);
  }
  yield `Steps rerun: ${count}. Departing from the record: ${departed.length > 0 ? `step ${departed.join(", ")}` : "none"}.`;
}
