/** A shared entity's recent commands and backups still hold what `onErase` has taken out of its state. */
import { resolve, type Game } from "../../../shared/define/game.ts";
import type { Address } from "../../../shared/define/refs.ts";
import { hasCode } from "../../../shared/errors.ts";
import type { Store } from "../../stores/store.ts";
import { escapeKey } from "../support/keys.ts";
import { BACKUP, type Backups } from "../hosting/backups.ts";
import type { Directory } from "../hosting/directory.ts";

export interface TracesParts {
  readonly game: Game;
  readonly store: Pick<Store, "deleteNotes">;
  readonly directory: Directory;
  readonly backups: Backups;
}

export type TracesRequest = Address & { readonly playerId: string };

/** Call it on the entity's owner. It drops the recent commands, and the backups that hold the player's id. */
export async function clearTraces(
  { game, store, directory, backups }: TracesParts,
  { type, key, playerId }: TracesRequest,
): Promise<null> {
  await directory
    .use(resolve(game, { type, key }), undefined, async (live) => {
      await live.change(() => live.data.clearHistory());
      await live.flush();
    })
    .catch((error: unknown) => {
      if (!hasCode(error, "NOT_FOUND")) throw error;
    });
  const spellings = [playerId, escapeKey(playerId)].map((text) => JSON.stringify(text));
  for await (const { id, state } of backups.each({ type, key })) {
    const text = JSON.stringify(state);
    if (spellings.some((spelling) => text.includes(spelling))) await store.deleteNotes(BACKUP, { id });
  }
  return null;
}
