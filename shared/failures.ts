/** The one place that decides what a failure means for the work that met it, on the server and in the client. */
import { hasCode, isMetaroomError, type ErrorCode, type MetaroomError } from "./errors.ts";

/**
 * - `temporary`: the same request may succeed later with nothing changed, so the caller tries again.
 * - `blocked`: the request cannot succeed until something is mended, such as by a reload, a new login or an operator.
 *   The caller stops trying, and keeps its work for later.
 * - `final`: this is the answer. Asking again would give the same one.
 */
export type FailureKind = "temporary" | "blocked" | "final";

// A code that is in neither list is final. That includes every code that a game's own `reject` gives.
const TEMPORARY: readonly string[] = ["UNAVAILABLE", "RATE_LIMITED"] satisfies ErrorCode[];
const BLOCKED: readonly string[] = [
  "OUTDATED",
  "UNAUTHORIZED",
  "SIGNED_OUT",
  "BANNED",
  "BAD_STORED_STATE",
  "SAVE_FAILED",
] satisfies ErrorCode[];

/** An error that is not ours, such as a driver's, counts as temporary: nothing is given up because of it. */
export function isTemporary(error: unknown): boolean {
  return !isMetaroomError(error) || TEMPORARY.includes(error.code);
}

export function kindOf(error: unknown): FailureKind {
  if (isTemporary(error)) return "temporary";
  return BLOCKED.includes((error as MetaroomError).code) ? "blocked" : "final";
}

/**
 * Whether the refusal of a subscription is also the final answer to the commands that wait on it. Only the entity's
 * access rule gives that. Any other code may come from an entity that failed to load, since `init` can fail with
 * any, from a limit on creating entities, or from a process that does not know the type yet.
 */
export function refusesCommands(refusal: unknown): boolean {
  return hasCode(refusal, "FORBIDDEN");
}
