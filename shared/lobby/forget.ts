import type { Rules } from "./options.ts";
import { withdraw } from "./places.ts";
import type { LobbyContext, LobbyPlayer } from "./state.ts";

/** Removes all that the lobby holds of an erased player, and tells the matches of theirs that it knows. */
export function forget(context: LobbyContext, rules: Rules, player: string): void {
  const { state, send } = context;
  const isTheirs = ({ id }: LobbyPlayer): boolean => id === player;
  const summoned = state.summons.get(player)?.match;
  const listed = [...state.latest].filter(([, { players }]) => players.some(isTheirs)).map(([key]) => key);
  // Messages keep their order, so a match that is being opened hears this after its lineup.
  for (const key of new Set(summoned ? [summoned, ...listed] : listed))
    if (rules.forget) send(rules.forget(key), { player });
  withdraw(context, player);
  state.summons.delete(player);
  // The public copies are made only while somebody is in the lobby, so they cannot be left to that.
  state.players = state.players.filter((each) => !isTheirs(each));
  for (const list of [state.latest, state.matches, state.tables])
    for (const [key, { players }] of [...list]) if (players.some(isTheirs)) list.delete(key);
}
