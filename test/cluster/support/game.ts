import { defineGame } from "metaroom";
import { z } from "zod";
import { profile as trader, table as bare } from "../../../loadtest/chaos/game.ts";

export const profile = trader.extend({
  commands: (command) => ({
    where: command({ mode: "serverPatch", run: () => process.pid }),
    payLater: command({
      args: z.object({ id: z.string(), to: z.string(), after: z.number() }),
      run: ({ remind }, { id, to, after }) =>
        remind(id, { after }, trader.ref(to).bind("receive", { id, amount: 1 })),
    }),
    peek: command({ mode: "server", args: z.string(), run: ({ read }, key) => read(trader.ref(key))?.gold }),
  }),
  queries: (query) => ({ gold: query({ open: true, run: ({ state }) => state.gold }) }),
});

export const table = bare.extend({
  commands: (command) => ({ where: command({ mode: "serverPatch", run: () => process.pid }) }),
});

export default defineGame({ name: "bazaar", profile, entities: [table] });
