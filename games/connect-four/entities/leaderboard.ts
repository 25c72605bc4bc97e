import { schema, t } from "@colyseus/schema";
import { defineEntity, type SchemaClass, type StateOf } from "metaroom";
import { z } from "zod";

/**
 * A single entity that lists the best `size` entries, best first. It takes any entry schema with an `id`,
 * and `state.entries` and `submit` keep that schema's type.
 */
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- inferred, to carry the commands
export function defineLeaderboard<Entry extends SchemaClass & (new () => { id: string })>(
  name: string,
  { entry, size, score }: { entry: Entry; size: number; score: (entry: StateOf<Entry>) => number },
) {
  type Row = StateOf<Entry> & { id: string };
  return defineEntity(name, {
    key: "single",
    access: "open",
    state: schema({ entries: t.array(entry) }, name),
    commands: (command) => ({
      /** Adds an entry, or replaces the one with its id. The state's schema checks its fields. */
      submit: command({
        serverOnly: true,
        args: z.custom<StateOf<Entry>>(),
        run(context, submitted) {
          const state = context.state as unknown as { entries: Row[] };
          const others = state.entries.filter(({ id }) => id !== (submitted as Row).id);
          state.entries = [...others, submitted as Row].sort((a, b) => score(b) - score(a)).slice(0, size);
        },
      }),
    }),
  });
}

const Standing = schema(
  { id: t.string(), name: t.string(), rating: t.int32(), games: t.uint32() },
  "Standing",
);

/** It keeps more than the page shows, so that someone is there to move up when a leader falls. */
export const leaderboard = defineLeaderboard("leaderboard", {
  entry: Standing,
  size: 100,
  score: ({ rating }) => rating,
});
