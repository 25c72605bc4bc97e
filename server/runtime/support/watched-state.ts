import { draft } from "../../../shared/state/draft.ts";
import { NOBODY } from "../../../shared/state/hidden.ts";
import type { Replica } from "../../../shared/state/replica.ts";

/**
 * The state for a function of the rules that derives something from it. The name of each top-level field that the
 * function reads is added to `reads`. It is a draft, so a function that writes changes nothing.
 */
export function watchedState(replica: Replica, reads: Set<unknown>, touchedHidden: () => void): object {
  const copy = draft(replica.shape, replica.state, { viewer: NOBODY, touchedHidden });
  return new Proxy(copy as object, { get: (fields, name) => (reads.add(name), Reflect.get(fields, name)) });
}
