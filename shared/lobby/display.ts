/** Copies a bounded part of the lobby to its public fields. Nothing else sends a frame to everyone. */
import type { Rules } from "./options.ts";
import { PRIVATE } from "./places.ts";
import { lobbyLimits, type LobbyContext, type LobbyPlayer } from "./state.ts";

/** The larger the crowd, the rarer the updates: every 5 s with 10,000 players. */
const FRAMES_PER_SECOND = 2000;
/** One shown player's profile is read again this often, so that new names and ratings appear. */
const REREAD_MS = 1000;

function samplePlayers(context: LobbyContext, rules: Rules): LobbyPlayer[] {
  const { state, transient, now } = context;
  const ids = transient.online.slice(0, lobbyLimits.shown.players);
  const known = new Map(state.players.map((player) => [player.id, player]));
  if (ids.length > 0 && now - transient.rereadAt >= REREAD_MS) {
    transient.rereadAt = now;
    known.delete(ids[transient.rereads++ % ids.length]!);
  }
  return ids.map((id) => {
    try {
      return known.get(id) ?? rules.lookUp(context, id) ?? { id, name: "", rating: 0 };
    } catch {
      // One unreadable profile must not freeze the lobby for all. Its player's own commands report it.
      return { id, name: "", rating: 0 };
    }
  });
}

function* openTables({ state, transient }: LobbyContext): Generator<string> {
  let count = 0;
  for (const [id, { players, seats }] of state.allTables) {
    if (id.startsWith(PRIVATE) || count === lobbyLimits.shown.tables) return;
    if (players.length === seats || transient.away.has(players[0]!.id)) continue;
    count++;
    yield id;
  }
}

function copy<T>(from: Map<string, T>, keys: readonly string[], to: Map<string, T>): void {
  for (const key of to.keys()) if (!keys.includes(key)) to.delete(key);
  for (const key of keys) to.set(key, from.get(key)!);
}

export function display(context: LobbyContext, rules: Rules): void {
  const { state, transient, now } = context;
  if (now - transient.shownAt < (transient.online.length / FRAMES_PER_SECOND) * 1000) return;
  transient.shownAt = now;
  // First, since the handler runs again after each profile that it waits for.
  state.players = samplePlayers(context, rules);
  state.online = transient.online.length;
  state.queued = state.queue.size - [...transient.away.keys()].filter((id) => state.queue.has(id)).length;
  copy(state.allTables, [...openTables(context)], state.tables);
  copy(state.latest, [...state.latest.keys()], state.matches);
}
