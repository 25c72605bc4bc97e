import { schema, t } from "@colyseus/schema";
import { defineEntity } from "metaroom";
import { safeName } from "metaroom/lobby";
import { z } from "zod";
import { Name } from "../rules/names.ts";

const Profile = schema(
  {
    name: t.string(),
    /** The key of the table at which this player has a game going. */
    table: t.string(),
    games: t.uint32(),
    timesFool: t.uint32(),
    draws: t.uint32(),
    rating: t.int32().default(1200),
    /** The keys of the latest tables, so that an erasure finds the player's seats. */
    played: t.array("string"),
  },
  "Profile",
);

const REMEMBERED_TABLES = 100;

export const profile = defineEntity("profile", {
  state: Profile,
  indexes: {
    /** For support, who find a player by name in the console. Players cannot read it. */
    name: { by: ({ state }) => safeName(state.name).toLowerCase() },
  },
  init({ state, key }) {
    state.name = `Guest ${key.slice(0, 4)}`;
  },
  commands: (command) => ({
    rename: command({
      args: z.object({ name: Name }),
      run: ({ state }, { name }) => void (state.name = name),
    }),

    /** The player walks away from their game. Its result still arrives. */
    standUp: command({ run: ({ state }) => void (state.table = "") }),

    seated: command({
      serverOnly: true,
      args: z.object({ table: z.string() }),
      run({ state }, { table }) {
        state.table = table;
        if (state.played.push(table) > REMEMBERED_TABLES) state.played.shift();
      },
    }),

    finished: command({
      serverOnly: true,
      args: z.object({ table: z.string(), outcome: z.enum(["safe", "fool", "draw"]), points: z.int() }),
      run({ state }, { table, outcome, points }) {
        if (state.table === table) state.table = "";
        state.games++;
        if (outcome === "fool") state.timesFool++;
        if (outcome === "draw") state.draws++;
        state.rating += points;
      },
    }),
  }),
});
