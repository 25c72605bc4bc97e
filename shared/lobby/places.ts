/** A player has one place at most: a ticket, a seat or a summons to a match. */
import { z } from "zod";
import type { Immutable } from "../state/shape.ts";
import type { Lineup } from "./arrival.ts";
import type { Rules } from "./options.ts";
import { bareLobby, lobbyLimits, type LobbyContext, type LobbyPlayer, type Place } from "./state.ts";

/** The ids of public tables start with digits, so they sort before these. */
export const PRIVATE = "p";
/** Starts the id of a bot. No player's id has a colon. */
const BOT = "bot:";

/** About 124 bits that no client can foresee. */
export function unguessable({ serverRandom }: LobbyContext): string {
  const part = (): string => serverRandom.int(0, 36 ** 6 - 1).toString(36);
  return Array.from({ length: 4 }, () => part().padStart(6, "0")).join("");
}

export function placeOf(state: Immutable<LobbyContext["state"]>, playerId: string): Place {
  const ticket = state.queue.get(playerId);
  if (ticket) return { status: "queued", seats: ticket.seats, since: ticket.since };
  const table = state.tableOf.get(playerId);
  if (table) {
    const { seats, players } = state.allTables.get(table)!;
    const copies = players.map((player) => ({ ...player }));
    return { status: "seated", table, private: table.startsWith(PRIVATE), seats, players: copies };
  }
  const summons = state.summons.get(playerId);
  if (!summons) return { status: "idle" };
  return summons.ready ? { status: "matched", match: summons.match } : { status: "starting" };
}

/** Tells all of a player's tabs where the player stands. */
export function tell({ state, emit }: LobbyContext, playerId: string): Place {
  const place = placeOf(state, playerId);
  emit("place", place, { to: playerId });
  return place;
}

/** Takes a player's ticket or seat away. The next at a table becomes its host. */
export function withdraw(context: LobbyContext, playerId: string): void {
  const { state, transient } = context;
  const id = state.tableOf.get(playerId);
  state.queue.delete(playerId);
  state.tableOf.delete(playerId);
  transient.away.delete(playerId);
  if (!id) return;
  const table = state.allTables.get(id)!;
  table.players = table.players.filter((player) => player.id !== playerId);
  if (table.players.length === 0) state.allTables.delete(id);
  for (const player of table.players) tell(context, player.id);
}

/** Frees the caller for a new ticket or seat, and gives them as their profile describes them now. */
export function enter(context: LobbyContext, rules: Rules): LobbyPlayer {
  const { state, transient, playerId, reject, now } = context;
  if (placeOf(state, playerId).status === "starting")
    reject("ALREADY_MATCHED", "A match is being opened for this player. Wait for it.");
  const player =
    rules.lookUp(context, playerId) ??
    reject("NO_PROFILE", "This player has no profile. Subscribe to it first.");
  withdraw(context, playerId);
  state.summons.delete(playerId);
  if (!transient.indexOf.has(playerId)) transient.away.set(playerId, now);
  state.aliveAt = now;
  return player;
}

/** The lobby with the command by which a match says that it is open. No client hears its key before. */
export const announcingLobby = bareLobby.extend({
  commands: (command) => ({
    announce: command({
      mode: "serverPatch",
      serverOnly: true,
      args: z.object({
        match: z.string(),
        players: z.array(z.object({ id: z.string(), name: z.string(), rating: z.number() })),
        listed: z.boolean(),
      }),
      run(context, { match, players, listed }) {
        const { state, now } = context;
        // A player who is no longer called to this match may have been erased while it was opened.
        const isWhole = players.every(
          ({ id }) => id.startsWith(BOT) || state.summons.get(id)?.match === match,
        );
        for (const { id } of players) {
          const summons = state.summons.get(id);
          if (summons?.match !== match) continue;
          Object.assign(summons, { ready: true, since: now });
          tell(context, id);
          if (state.summons.size > lobbyLimits.remembered) state.summons.delete(id);
        }
        if (!listed || !isWhole) return;
        const newestFirst = [...state.latest].sort(([, a], [, b]) => b.since - a.since);
        for (const [key] of newestFirst.slice(lobbyLimits.shown.matches - 1)) state.latest.delete(key);
        state.latest.set(match, { since: now, players });
      },
    }),
  }),
});

/** Moves people from the queue or their table into a new match. */
export function startMatch(
  context: LobbyContext,
  rules: Rules,
  { people, via, bots = 0 }: { people: readonly LobbyPlayer[]; via: Lineup["via"]; bots?: number },
): void {
  const { state, send, now } = context;
  const match = unguessable(context);
  for (const { id } of people) {
    state.queue.delete(id);
    state.tableOf.delete(id);
    state.summons.set(id, { match, since: now, ready: false });
    tell(context, id);
  }
  const rating = Math.round(people.reduce((sum, player) => sum + player.rating, 0) / people.length);
  const players = [
    ...people.map((player) => ({ ...player, bot: false })),
    ...Array.from({ length: bots }, (_, n) => ({
      id: `${BOT}${n + 1}`,
      name: `Bot ${n + 1}`,
      rating,
      bot: true,
    })),
  ];
  const announce = announcingLobby.ref().bind("announce", { match, players, listed: via !== "link" });
  send(rules.open(match), { players, via, announce });
}
