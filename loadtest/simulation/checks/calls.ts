/** Every promise must have told the truth. */
import type { Call } from "../game/ledger.ts";
import type { Evidence, StoredLine } from "./evidence.ts";

/** The codes that the game's rules and the injected faults can explain. */
const EXPECTED_CODES = new Set([
  ...["TOO_POOR", "NOT_NOW", "COMMAND_FAILED", "NOT_FOUND", "LIMIT_EXCEEDED"],
  ...["OUTCOME_UNKNOWN", "UNAVAILABLE", "BAD_STORED_STATE", "BANNED", "CLOSED"],
]);

/** An entity remembers this many sessions of one player. `docs/reference/limits.md` states it. */
const REMEMBERED_SESSIONS = 16;

export function runsOf({ linesOf }: Evidence, { id }: Call): StoredLine[] {
  return linesOf(id, "work", "mood", "trade", "send", "remind", "order", "plan", "delegate");
}

/** Whether a call must run although nobody hears its answer: it was stored, and nothing could refuse it. */
function mustRun({ world }: Evidence, { name, entity, outcome, caller: { player } }: Call): boolean {
  // A page that closes a session on purpose withdraws its stored commands, and is told so.
  if (outcome && "message" in outcome && !outcome.message.includes("stays stored")) return false;
  if (!player?.storage || player.sessions > REMEMBERED_SESSIONS) return false;
  return (name === "work" || name === "dig") && !world.database.refused.has(entity);
}

function lieOf(evidence: Evidence, call: Call): string | undefined {
  const { outcome, caller } = call;
  const runs = runsOf(evidence, call);
  if (runs.length > 1) return `ran ${runs.length} times`;
  const [run] = runs;
  if (outcome && "result" in outcome) {
    if (!run) return "was confirmed, and is not in the store";
    if (run.number !== outcome.result)
      return `was answered ${outcome.result}, and its run gave ${run.number}`;
  } else if (outcome && outcome.code !== "OUTCOME_UNKNOWN") {
    if (run) return `was rejected with ${outcome.code}, and ran`;
    if (!EXPECTED_CODES.has(outcome.code)) return `was rejected with ${outcome.code}: ${outcome.message}`;
  } else if (caller.player?.isSteady) {
    return `was told OUTCOME_UNKNOWN, although its session stayed open (${outcome?.message})`;
  } else if (!run && mustRun(evidence, call)) {
    return "was stored by its tab, and never ran";
  }
}

export function checkCalls(evidence: Evidence): void {
  const { world, trace } = evidence;
  for (const call of world.ledger.calls.values()) {
    const { id, name, entity, outcome } = call;
    const lie = lieOf(evidence, call);
    if (lie) trace.problem(`${id} (${name} on ${entity}) ${lie}.`, id);
    const ran = runsOf(evidence, call).length > 0 ? "ran" : "did not run";
    if (!outcome) trace.count(`call: its caller had gone, ${ran}`);
    else if ("result" in outcome) trace.count("call: confirmed");
    else
      trace.count(
        outcome.code === "OUTCOME_UNKNOWN" ? `call: unknown, ${ran}` : `call: rejected, ${outcome.code}`,
      );
  }
}
