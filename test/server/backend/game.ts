import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";

const Gold = schema({ gold: t.int32() }, "Gold");
const commands = (command) => ({
  grant: command({ serverOnly: true, args: z.number(), run: ({ state }, gold) => (state.gold += gold) }),
  spend: command({
    args: z.number(),
    run: ({ state, reject }, gold) =>
      state.gold < gold ? reject("TOO_POOR", "Not enough gold.") : (state.gold -= gold),
  }),
});

export const profile = defineEntity("profile", { state: Gold, commands });

/** Unlike a profile, it comes into being with the server's first command. */
export const till = defineEntity("till", { state: Gold, key: "string", access: "open", commands });

export default defineGame({ name: "backend", profile, entities: [till] });
