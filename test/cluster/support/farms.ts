/** Farms that post to one board. With `BROKEN_BOARD` set, the board's migration throws, so a stored one cannot load. */
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";

const Count = schema({ count: t.int32() }, "Count");
const count = (command) => ({ count: command({ run: ({ state }) => void state.count++ }) });
const broken = {
  version: 2,
  migrations: {
    2() {
      throw new Error("a bug in the migration");
    },
  },
};

export const board = defineEntity("board", {
  state: Count,
  key: "single",
  commands: count,
  ...(process.env.BROKEN_BOARD && broken),
});

const field = defineEntity("farm", { state: Count, key: "integer", commands: count });

const farm = field.extend({
  commands: (command) => ({
    post: command({ run: ({ send }) => send(board.ref().bind("count")) }),
    sow: command({
      args: z.number(),
      run: ({ remind, key }, after) => remind("ripe", { after }, field.ref(key).bind("count")),
    }),
  }),
});

export default defineGame({
  name: "farms",
  profile: defineEntity("profile", { state: Count }),
  entities: [board, farm],
});
