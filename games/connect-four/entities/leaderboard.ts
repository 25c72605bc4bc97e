import { schema, t } from "@colyseus/schema";
import { defineEntity, type SchemaClass, type StateOf } from "metaroom";
import { z } from "zod";

interface Options<Entry extends SchemaClass> {
  /** The schema of a row. `submit`, `top` and the state all keep its type. */
  readonly entry: Entry;
  readonly size: number;
  readonly score: (entry: StateOf<Entry>) => number;
}

function build<Entry extends SchemaClass>(name: string, { entry, size, score }: Options<Entry>) {
  type Row = StateOf<Entry>;
  // TypeScript cannot work the state's type out until `Entry` is known.
  const rowsOf = (state: unknown) => (state as { entries: Map<string, Row> }).entries;
  const bestFirst = (state: unknown) => [...rowsOf(state)].sort(([, a], [, b]) => score(b) - score(a));
  return defineEntity(name, {
    key: "single",
    access: "open",
    // By id and not by rank, so that an overtaking sends subscribers one row and not all that it passed.
    state: schema({ entries: t.map(entry) }, name),
    commands: (command) => ({
      submit: command({
        serverOnly: true,
        // The state's schema checks the entry when it is written.
        args: z.custom<{ id: string; entry: Row }>(),
        run({ state }, { id, entry }) {
          rowsOf(state).set(id, entry);
          for (const [last] of bestFirst(state).slice(size)) rowsOf(state).delete(last);
        },
      }),
      remove: command({
        serverOnly: true,
        args: z.object({ id: z.string() }),
        run: ({ state }, { id }) => void rowsOf(state).delete(id),
      }),
    }),
    queries: (query) => ({
      top: query({
        args: z.object({ count: z.int().min(1).max(size) }),
        run: ({ state }, { count }) =>
          bestFirst(state)
            .slice(0, count)
            .map(([id, entry]) => ({ id, entry })),
      }),
    }),
  });
}

/** A single entity that keeps the `size` entries with the highest scores. Only the server submits. */
export function defineLeaderboard<Entry extends SchemaClass>(
  name: string,
  options: Options<Entry>,
): ReturnType<typeof build<Entry>> {
  return build(name, options);
}

/** It keeps more than the page shows, so that someone is there to move up when a leader falls. */
export const leaderboard = defineLeaderboard("leaderboard", {
  entry: schema({ name: t.string(), rating: t.int32(), games: t.uint32() }, "Standing"),
  size: 100,
  score: ({ rating }) => rating,
});
