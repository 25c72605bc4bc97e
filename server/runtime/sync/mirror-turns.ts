/**
 * Decides when an entity does without a mirror. A client whose prediction was right has the new state already, so
 * while it is the only subscriber, nobody needs a delta. That is how most profiles spend most of their time. When
 * anything else happens, a new mirror is made from the working state, and the client gets a snapshot of it.
 */
import type { EntityData } from "../entity/entity-data.ts";
import type { Feed, MirrorTurn, Notice } from "./notice.ts";
import { SharedMirror } from "./shared-mirror.ts";
import type { Subscriber } from "./subscriber.ts";

/** A snapshot costs the state's size, so a state that is larger than this keeps its mirror. It is about 200 values. */
const SMALL_BYTES = 4096;
/** A mirror that was needed stays until so many commands in a row have not needed it. */
export const FORESEEN_IN_A_ROW = 16;

/**
 * Call it with each notice, while the working state is as that left it. `loner` is the entity's only subscriber, if
 * that can do without deltas.
 */
export function planTurn(
  feed: Feed,
  { joins, changes, isForeseen, origin }: Notice,
  { replica }: EntityData,
  loner: Subscriber | undefined,
): MirrorTurn | undefined {
  if (!joins && isForeseen === undefined && !changes?.length) return undefined;
  const needsMirror = !isForeseen || origin !== loner;
  if (!needsMirror && feed.untilDrop === 0) return undefined;
  const rebuilt = feed.untilDrop === 0 ? new SharedMirror(replica.shape, replica.state) : undefined;
  if (!loner || replica.bytes > SMALL_BYTES) feed.untilDrop = FORESEEN_IN_A_ROW;
  else if (joins) feed.untilDrop = 0;
  else feed.untilDrop = needsMirror ? FORESEEN_IN_A_ROW : feed.untilDrop - 1;
  const drops = feed.untilDrop === 0;
  return rebuilt || drops ? { feed, rebuilt, drops } : undefined;
}
