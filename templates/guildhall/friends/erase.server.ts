import type { EraseContext } from "metaroom";
import { friends } from "./friends.ts";

/** Takes an erased player off the lists of others. A block of them stays, in case they come back. */
export async function eraseFromFriends({ playerId, lastState, server }: EraseContext): Promise<void> {
  for (const id of (await lastState(friends.ref(playerId)))?.ties.keys() ?? []) {
    const other = server.entity(friends.ref(id));
    if (await other.read()) await other.commands.beRemoved(playerId);
  }
}
