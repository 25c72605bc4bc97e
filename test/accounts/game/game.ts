import { schema } from "@colyseus/schema";
import { defineEntity, defineGame, t } from "metaroom";
import { z } from "zod";

export const profile = defineEntity("profile", {
  state: schema({ gold: t.int32() }),
  commands: (command) => ({
    earn: command({ args: z.int(), run: ({ state }, gold) => (state.gold += gold) }),
  }),
  queries: (query) => ({ gold: query({ open: true, run: ({ state }) => state.gold }) }),
});

export default defineGame({ name: "purse", profile });
