/**
 * The standings are the profile's index `rating`. Earlier versions of the game kept them in this entity. Their pages
 * subscribe to it and their profiles may hold messages for it, so it stays, as it last was. A new game needs none.
 */
import { schema, t } from "@colyseus/schema";
import { defineEntity } from "metaroom";
import { z } from "zod";

const Standing = schema({ name: t.string(), rating: t.int32(), games: t.uint32() }, "Standing");

export const leaderboard = defineEntity("leaderboard", {
  key: "single",
  access: "open",
  state: schema({ entries: t.map(Standing) }, "leaderboard"),
  commands: (command) => ({
    submit: command({ serverOnly: true, args: z.unknown(), run() {} }),
    remove: command({
      serverOnly: true,
      args: z.object({ id: z.string() }),
      run: ({ state }, { id }) => void state.entries.delete(id),
    }),
  }),
});
