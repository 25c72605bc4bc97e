/** Runs an entity's `presence` function. */
import { messageOf, MetaroomError, quote } from "../../../shared/errors.ts";
import type { Participant } from "../../../shared/execute/types.ts";
import { isPlayerId } from "../../../shared/ids.ts";
import { serverLimits } from "../support/limits.ts";
import { watchedState } from "../support/watched-state.ts";

/** Stops one item past the limit, since a generator may have no end. */
function listOf(given: unknown): unknown[] {
  if (typeof given !== "object" || !given || !(Symbol.iterator in given))
    throw new Error(`it must return a list of player ids, not ${quote(given)}`);
  const items: unknown[] = [];
  for (const item of given as Iterable<unknown>) if (items.push(item) > serverLimits.presence.players) break;
  return items;
}

/** Adds the fields that the function read to `reads`. Throws a `MetaroomError` at a fault of the rules. */
export function namedPlayers({ entity, key, replica }: Participant, reads: Set<unknown>): Set<string> {
  const subject = `The "presence" of "${entity.name}"`;
  let usedHidden = false;
  const state = watchedState(replica, reads, () => void (usedHidden = true));
  let items: unknown[];
  try {
    items = listOf(entity.options.presence!({ state, key }));
  } catch (cause) {
    throw new MetaroomError("COMMAND_FAILED", `${subject} failed: ${messageOf(cause)}`, { cause });
  }
  if (usedHidden) {
    const problem = `${subject} uses a hidden field, which it would give away. Keep the list in a field that all subscribers see.`;
    throw new MetaroomError("BAD_DEFINITION", problem);
  }
  const most = serverLimits.presence.players;
  if (items.length > most)
    throw new MetaroomError("LIMIT_EXCEEDED", `${subject} names over ${most} players.`);
  // An empty seat is usually an empty text, or a field that is not set.
  const ids = items.filter((item) => item !== "" && item !== undefined);
  const wrong = ids.findIndex((id) => !isPlayerId(id));
  if (wrong < 0) return new Set(ids as string[]);
  throw new MetaroomError(
    "COMMAND_FAILED",
    `${subject} names ${quote(ids[wrong])}, which is no player's id.`,
  );
}
