import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";

export const State = schema({ gold: t.int32(), mood: t.string(), log: t.array("string") }, "Purse");

export const commands = (command) => ({
  grant: command({
    mode: "server",
    serverOnly: true,
    args: z.object({ gold: z.number() }),
    run({ state, reject, services }, { gold }) {
      if (state.mood === "proud") reject("TOO_PROUD");
      if (state.mood === "broken") throw new Error("The purse has a hole.");
      if (state.mood === "asks") services.allows();
      state.gold += gold;
    },
  }),
  feel: command({ args: z.string(), run: ({ state }, mood) => void (state.mood = mood) }),
  note: command({ args: z.string(), run: ({ state }, text) => void state.log.push(text) }),
  wave: command({ mode: "local", run() {} }),
});

/** With `RENAMED` set, these are the rules of the next deploy, in which `grant` is called `give`. */
const rules = !process.env.RENAMED
  ? { state: State, local: State, commands }
  : {
      state: State,
      local: State,
      version: 2,
      commandMigrations: { 2: { grant: "give" } },
      commands(command) {
        const { grant, ...rest } = commands(command);
        return { ...rest, give: grant };
      },
    };

export const profile = defineEntity("profile", rules);
export const purse = defineEntity("purse", { ...rules, key: "integer", access: "open" });

export default defineGame({ name: "jobs", profile, entities: [purse] });
