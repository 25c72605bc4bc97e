import { defineBackend } from "metaroom";
import backend from "../../../../loadtest/chaos/game.server.ts";
import { table } from "../../../../loadtest/chaos/game.ts";

export default defineBackend({
  ...backend,
  setup({ app, server }) {
    app.post("/paid", async ({ rawBody }, response) => {
      const id = String(rawBody);
      const till = server.entity(table.ref("till"), { once: id });
      await till.commands.play({ id });
      response.json((await till.read())?.ledger);
    });
  },
});
