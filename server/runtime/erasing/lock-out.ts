import type { Game } from "../../../shared/define/game.ts";
import type { Incidents } from "../commands/incidents.ts";
import type { Directory } from "../hosting/directory.ts";
import type { Subscriptions } from "../hosting/subscriptions.ts";
import type { BanList } from "../support/bans.ts";
import { ErasedError } from "../support/erasures.ts";
import { ownerOf } from "../support/owner.ts";

export interface LockOutParts {
  readonly game: Game;
  readonly bans: BanList;
  readonly directory: Directory;
  readonly subscriptions: Subscriptions;
  readonly incidents: Incidents;
}

/**
 * If the player is being erased: ends their sessions on this process, and resolves once the store has all that this
 * process holds of theirs. The store cannot list an entity whose first write is still on its way.
 */
export async function lockOut(parts: LockOutParts, playerId: string): Promise<void> {
  const { game, bans, directory, subscriptions, incidents } = parts;
  if (!bans.erasing.has(playerId)) return;
  subscriptions.endAllOf(playerId, new ErasedError("ERASED"));
  await directory.loadsEnded((id) => id.split(":")[1] === playerId);
  const own = directory.all().filter(({ data }) => ownerOf(game, data) === playerId);
  // One that was only looked at is not stored, and the next call would bring it into being unchecked.
  await Promise.allSettled(own.map((live) => live.observe(() => live.exists || live.discard())));
  await incidents.settled();
}
