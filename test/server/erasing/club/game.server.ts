import { defineBackend } from "metaroom";
import { club, profile } from "./game.ts";

export default defineBackend({
  login: String,
  providers: { studio: String },
  services: { ask: () => true },
  actions: { ship: () => "a receipt" },
  async onErase({ playerId, lastState, server }) {
    if (process.env.HANG_IN_HOOK) await new Promise(() => console.log("The hook hangs"));
    const key = (await lastState(profile.ref(playerId)))?.club;
    if (key) await server.entity(club.ref(key)).commands.remove(playerId);
  },
  setup({ app, server }) {
    app.delete("/players/:id", async (request, response) => {
      await server.erasePlayer(request.params.id);
      response.json({});
    });
  },
});
