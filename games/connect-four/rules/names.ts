import { playerName, safeName } from "metaroom/lobby";

export const Name = playerName(20);

/** A player's chosen name, or one made from their id. */
export function nameOf({ name }: { readonly name: string }, playerId: string): string {
  return safeName(name, `Guest ${playerId.slice(-4).toUpperCase()}`);
}
