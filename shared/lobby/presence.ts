/** Who is here. Coming and going touches only transient state, so it is neither stored nor sent. */
import type { Rules } from "./options.ts";
import { PRIVATE, tell, withdraw } from "./places.ts";
import type { LobbyContext } from "./state.ts";
import { startIfFull } from "./tables.ts";

/** How long tickets and seats outlast a lobby that is not running, and a host is away to share a link. */
const PATIENCE_MS = 120_000;
/** How long a player can still ask for a match that was announced. */
const REMEMBER_MS = 120_000;
/** How long a match may take to open before its players are free again. */
const OPENING_MS = 30_000;
/** Everyone at a table hears of a freed seat, so a crowd that has gone is dropped over several rounds. */
const TOLD_PER_ROUND = 200;

export function joined(context: LobbyContext, rules: Rules): void {
  const { state, transient, playerId } = context;
  // A game's own `onJoin` may call the lobby's, which has then run already.
  if (transient.indexOf.has(playerId)) return;
  transient.indexOf.set(playerId, transient.online.push(playerId) - 1);
  transient.away.delete(playerId);
  const table = state.tableOf.get(playerId);
  if (table) startIfFull(context, rules, table);
}

export function left({ state, transient, playerId, now }: LobbyContext): void {
  const { online, indexOf, away } = transient;
  if (state.queue.has(playerId) || state.tableOf.has(playerId)) away.set(playerId, now);
  const index = indexOf.get(playerId);
  if (index === undefined) return;
  // The last one fills the gap, so that leaving costs the same in any crowd.
  const last = online.pop()!;
  indexOf.delete(playerId);
  if (last === playerId) return;
  online[index] = last;
  indexOf.set(last, index);
}

/** After a restart nobody is connected yet. Those who waited keep their places if they come back. */
export function activated({ state, transient, now }: LobbyContext): void {
  state.online = state.queued = 0;
  state.players = [];
  state.tables.clear();
  if (now - state.aliveAt > PATIENCE_MS) {
    for (const places of [state.queue, state.allTables, state.tableOf]) places.clear();
  }
  for (const id of [...state.queue.keys(), ...state.tableOf.keys()]) transient.away.set(id, now);
}

/** Frees the places of those who have not come back. */
export function dropAbsent(context: LobbyContext, rules: Rules): void {
  const { state, transient, now } = context;
  let told = 0;
  for (const [id, since] of transient.away) {
    if (now - since < rules.awayMs) continue;
    const table = state.tableOf.get(id) ?? "";
    const players = state.allTables.get(table)?.players ?? [];
    const isInviting = table.startsWith(PRIVATE) && players[0]!.id === id;
    if (isInviting && now - since < PATIENCE_MS) continue;
    withdraw(context, id);
    told += players.length;
    if (told >= TOLD_PER_ROUND) return;
  }
}

/** Forgets old matches, and those that never opened. */
export function tidy(context: LobbyContext): void {
  const { state, now } = context;
  if (state.queue.size + state.tableOf.size > 0) state.aliveAt = now;
  for (const [id, { since, ready }] of state.summons) {
    if (now - since < (ready ? REMEMBER_MS : OPENING_MS)) continue;
    state.summons.delete(id);
    if (!ready) tell(context, id);
  }
}
