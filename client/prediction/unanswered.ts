import { MetaroomError } from "../../shared/errors.ts";

/** What has become of a command that will get no answer here: it stays in the storage, may have left, or never left. */
export type Fate = "kept" | "sent" | "unsent";

/**
 * The error for a command that the client gives up without its answer. Any code but `OUTCOME_UNKNOWN` promises that
 * the command has not run and never will, so only one that never left gets `reason` itself.
 */
export function unanswered(command: string, fate: Fate, reason: MetaroomError): MetaroomError {
  if (fate === "unsent") return reason;
  const future = fate === "kept" ? "stays stored, and may still run" : "is not sent again. It may have run";
  return new MetaroomError("OUTCOME_UNKNOWN", `"${command}" got no answer and ${future}. ${reason.message}`, {
    cause: reason,
  });
}

/** The reason for the commands that were sent before a welcome with `forgotten`. */
export function forgotten(): MetaroomError {
  return new MetaroomError("OUTCOME_UNKNOWN", "The server has forgotten this client.");
}
