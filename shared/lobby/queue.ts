/** Quick match. */
import type { Rules } from "./options.ts";
import { enter, startMatch, tell } from "./places.ts";
import { lobbyLimits, type LobbyContext, type LobbyPlayer, type Place } from "./state.ts";

export interface Ticket {
  readonly player: LobbyPlayer;
  readonly seats: number;
  readonly since: number;
}

/** Groups neighbours by rating whose gap is within the window of each. Who has waited longest goes first. */
export function findGroups(tickets: readonly Ticket[], now: number, window: Rules["window"]): Ticket[][] {
  const sorted = [...tickets].sort((a, b) => a.seats - b.seats || a.player.rating - b.player.rating);
  const candidates = sorted.flatMap((first, index) => {
    const group = sorted.slice(index, index + first.seats);
    const last = group[first.seats - 1];
    if (last?.seats !== first.seats) return [];
    const gap = last.player.rating - first.player.rating;
    const times = group.map(({ since }) => since);
    const narrowest = window.initial + (window.perSecond * (now - Math.max(...times))) / 1000;
    return gap <= narrowest ? [{ group, gap, since: Math.min(...times) }] : [];
  });
  const taken = new Set<Ticket>();
  const groups: Ticket[][] = [];
  for (const { group } of candidates.sort((a, b) => a.since - b.since || a.gap - b.gap)) {
    if (group.some((ticket) => taken.has(ticket))) continue;
    for (const ticket of group) taken.add(ticket);
    groups.push(group);
  }
  return groups;
}

export function joinQueue(context: LobbyContext, rules: Rules, seats: number): Place {
  const { state, playerId, now, reject } = context;
  // Asking again, as from a second tab, keeps the time already waited.
  if (state.queue.get(playerId)?.seats !== seats) {
    const player = enter(context, rules);
    if (state.queue.size >= lobbyLimits.queue)
      reject("LOBBY_FULL", `${lobbyLimits.queue} players are in the queue. Try again in a moment.`);
    state.queue.set(playerId, { player, seats, since: now });
  }
  return tell(context, playerId);
}

export function matchQueue(context: LobbyContext, rules: Rules): void {
  const { state, transient, now } = context;
  if (state.queue.size < rules.seats.min) return;
  const present = [...state.queue.values()].filter(({ player }) => !transient.away.has(player.id));
  for (const group of findGroups(present, now, rules.window).slice(0, lobbyLimits.matchesPerRound))
    startMatch(context, rules, { people: group.map(({ player }) => player), via: "queue" });
}
