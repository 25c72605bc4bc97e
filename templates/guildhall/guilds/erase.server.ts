import type { EraseContext } from "metaroom";
import { guild } from "./guild.ts";
import { membership } from "./membership.ts";

/** An erased player leaves their guild as any member does, so a leader hands over. */
export async function eraseFromGuild({ playerId, lastState, server }: EraseContext): Promise<void> {
  const key = (await lastState(membership.ref(playerId)))?.guild;
  if (key) await server.entity(guild.ref(key)).commands.release(playerId);
}
