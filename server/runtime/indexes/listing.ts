/** Runs an index's functions on an entity's state. */
import type { IndexContext } from "../../../shared/define/indexes.ts";
import { isMetaroomError, messageOf, MetaroomError } from "../../../shared/errors.ts";
import type { Participant } from "../../../shared/execute/types.ts";
import { fromInstance } from "../../../shared/state/shape.ts";
import { pack } from "../../../shared/value.ts";
import { indexLimits, prefixOf, slotOf, type DeclaredIndex } from "../support/index-declarations.ts";
import { encodeTuple, partsOf, valueOf } from "../support/sort-keys.ts";
import { watchedState } from "../support/watched-state.ts";

/** Where and how an entity is to be listed. */
export interface Listing {
  readonly slot: string;
  /** The encoded group and value. It is missing if the entity is not listed. */
  readonly place?: string;
  /** The value and the row, as JSON. */
  readonly entry?: string;
}

function run(index: DeclaredIndex, context: IndexContext): Listing | undefined {
  const { options, title } = index;
  const season = options.season?.(context);
  if (options.season && season === undefined) return undefined;
  const slot = slotOf(index, season);
  const given = options.by(context);
  const group = given === undefined ? undefined : options.group?.(context);
  if (given === undefined || (options.group && group === undefined)) return { slot };
  const parts = partsOf(given, `${title}: the value`, indexLimits.value);
  const row = pack(
    options.row?.(context),
    `${title}: the row`,
    indexLimits.rowBytes,
    undefined,
    fromInstance,
  );
  const entry = JSON.stringify({ value: valueOf(given, parts), row });
  return { slot, place: prefixOf(index, group) + encodeTuple(parts, index.order), entry };
}

/** Gives nothing if the index has seasons and the entity is in none. Throws a `MetaroomError` at a fault of the rules. */
export function listingOf(index: DeclaredIndex, { key, replica }: Participant): Listing | undefined {
  const { isPublic, title, reads } = index;
  let usedHidden = false;
  const state = watchedState(replica, reads, () => void (usedHidden = true));
  let listing: Listing | undefined;
  try {
    listing = run(index, { state, key } as IndexContext);
  } catch (cause) {
    // An error's text may quote what the function has read.
    if (isMetaroomError(cause) && !usedHidden) throw cause;
    const code = isMetaroomError(cause) ? cause.code : "COMMAND_FAILED";
    throw new MetaroomError(code, `${title} failed${usedHidden ? "." : `: ${messageOf(cause)}`}`, { cause });
  }
  if (!usedHidden || !isPublic) return listing;
  throw new MetaroomError(
    "BAD_DEFINITION",
    `${title} is read by players, and uses a hidden field. Leave that field out, or set "reveals: true".`,
  );
}
