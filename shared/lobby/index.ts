/** `metaroom/lobby`: where a game's players find each other. Start at `defineLobby`. */
export { arrive, awaitPlayers, Lineup } from "./arrival.ts";
export { defineLobby, type Lobby } from "./lobby.ts";
export { playerName, safeName } from "./names.ts";
export type { LobbyOptions } from "./options.ts";
export type { LobbyPlayer, Place } from "./state.ts";
export { turnClock, type TurnClock } from "./turn-clock.ts";
export { watchPlace } from "./watch-place.ts";
