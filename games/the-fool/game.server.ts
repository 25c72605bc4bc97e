/** No browser is sent this module. */
import { defineBackend } from "metaroom";
import { lobby } from "./entities/lobby.ts";
import { profile } from "./entities/profile.ts";
import { table } from "./entities/table.ts";

export default defineBackend({
  async onErase({ playerId: player, lastState, server }) {
    await server.entity(lobby.ref()).commands.forget({ player });
    const { played = [], table: current = "" } = (await lastState(profile.ref(player))) ?? {};
    for (const key of new Set([current, ...played]))
      if (key) await server.entity(table.ref(key)).commands.forget({ player });
  },
});
