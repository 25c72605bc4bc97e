/** Tables that players open, join and start. */
import type { Rules } from "./options.ts";
import { enter, placeOf, PRIVATE, startMatch, tell, unguessable } from "./places.ts";
import { lobbyLimits, type LobbyContext, type Place } from "./state.ts";

function isAnyoneAway({ state, transient }: LobbyContext, id: string): boolean {
  return state.allTables.get(id)!.players.some((player) => transient.away.has(player.id));
}

function start(context: LobbyContext, rules: Rules, id: string, bots = 0): void {
  const { players } = context.state.allTables.get(id)!;
  context.state.allTables.delete(id);
  startMatch(context, rules, { people: players, via: id.startsWith(PRIVATE) ? "link" : "table", bots });
}

/** A full table starts by itself, as soon as all at it are connected. */
export function startIfFull(context: LobbyContext, rules: Rules, id: string): boolean {
  const { players, seats } = context.state.allTables.get(id)!;
  if (players.length < seats || isAnyoneAway(context, id)) return false;
  start(context, rules, id);
  return true;
}

export function openTable(context: LobbyContext, rules: Rules, seats: number, isPrivate: boolean): string {
  const { state, playerId, reject } = context;
  const host = enter(context, rules);
  if (state.allTables.size >= lobbyLimits.tables)
    reject("LOBBY_FULL", `${lobbyLimits.tables} tables are open. Join one, or try again in a moment.`);
  const id = isPrivate ? PRIVATE + unguessable(context) : String(++state.tablesOpened).padStart(12, "0");
  state.allTables.set(id, { seats, players: [host] });
  state.tableOf.set(playerId, id);
  tell(context, playerId);
  return id;
}

export function joinTable(context: LobbyContext, rules: Rules, id: string): Place {
  const { state, playerId, reject } = context;
  if (state.tableOf.get(playerId) === id) return tell(context, playerId);
  const table = state.allTables.get(id) ?? reject("NO_SUCH_TABLE", "That table has started or closed.");
  if (table.players.length >= table.seats) reject("TABLE_FULL", "That table has no free seat.");
  table.players.push(enter(context, rules));
  state.tableOf.set(playerId, id);
  if (!startIfFull(context, rules, id)) for (const player of table.players) tell(context, player.id);
  return placeOf(state, playerId);
}

export function startTable(context: LobbyContext, rules: Rules, withBots: boolean): void {
  const { state, playerId, reject } = context;
  const id = state.tableOf.get(playerId) ?? reject("NO_SUCH_TABLE", "Open a table first.");
  const { players, seats } = state.allTables.get(id)!;
  if (players[0]!.id !== playerId) reject("NOT_HOST", "Only the host can start the table.");
  if (withBots && !rules.bots) reject("NO_BOTS", "This game has no bots.");
  if (!withBots && players.length < rules.seats.min)
    reject("TOO_FEW_PLAYERS", `A match needs ${rules.seats.min} players. Wait for more.`);
  if (isAnyoneAway(context, id))
    reject("PLAYER_AWAY", "A player at the table is disconnected. Wait until they return or lose the seat.");
  start(context, rules, id, withBots ? seats - players.length : 0);
}
