/** No browser is sent this module. */
import { defineBackend } from "metaroom";
import { leaderboard } from "./entities/leaderboard.ts";
import { lobby } from "./entities/lobby.ts";
import { match } from "./entities/match.ts";
import { profile } from "./entities/profile.ts";

export default defineBackend({
  async onErase({ playerId: player, lastState, server }) {
    await server.entity(lobby.ref()).commands.forget({ player });
    await server.entity(leaderboard.ref()).commands.remove({ id: player });
    const { played = [], match: current = "" } = (await lastState(profile.ref(player))) ?? {};
    for (const key of new Set([current, ...played]))
      if (key) await server.entity(match.ref(key)).commands.forget({ player });
  },
});
