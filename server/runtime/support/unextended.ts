/** What a start does about a game that lists an entity from before `extend`. */
import { refuse } from "../../../shared/define/check.ts";
import { omissionsOf } from "../../../shared/define/extensions.ts";
import type { Game } from "../../../shared/define/game.ts";
import type { Log } from "./log.ts";

const REMEDY = "List what extend() returned. If you mean to leave the extension out, list base.extend({})";

/** Refuses a game that lacks commands or queries in this way, since it would fail at their first call. */
export function refuseUnextended(game: Game): void {
  for (const { base, extension } of omissionsOf(game)) {
    for (const [part, kind] of [
      ["commands", "command"],
      ["queries", "query"],
    ] as const) {
      const name = Object.keys(extension[part]).find((each) => !base[part][each]);
      if (name)
        refuse(
          `defineGame lists "${base.name}" as it was before extend(), so the game lacks its ${kind} "${name}". ${REMEDY}.`,
        );
    }
  }
}

/** A game that lacks only hooks, timers or the like can run, and may have been released so. */
export function warnOfUnextended(game: Game, log: Log): void {
  for (const type of new Set(omissionsOf(game).map(({ base }) => base.name)))
    log.warn({ type }, `defineGame lists an entity as it was before extend(). ${REMEDY}`);
}
