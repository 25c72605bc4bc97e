import { z } from "zod";
import { Name } from "../rules/names.ts";
import { MapSource, runOf } from "./expedition.ts";
import { supplies } from "./supplies.ts";

export const profile = supplies.extend({
  indexes: {
    /** For support, who find a player by name in the console. Players cannot read it. */
    name: { by: ({ state }) => state.name.toLowerCase() || undefined },
  },
  commands: (command) => ({
    rename: command({
      args: z.object({ name: Name }),
      run: ({ state }, { name }) => void (state.name = name),
    }),

    /** Not predicted: a page may subscribe to the run as soon as it sees `runs` rise. */
    startRun: command({
      mode: "serverPatch",
      args: z.object({ source: MapSource }),
      uses: ({ key, state }) => ({ next: runOf(key, state.runs + 1) }),
      run({ state, key, others, reject }, { source }) {
        if (state.exploring) reject("STILL_EXPLORING", "Find this run's last treasure first.");
        others.next.commands.begin({ owner: key, source });
        state.exploring = true;
        return ++state.runs;
      },
    }),
  }),
});
