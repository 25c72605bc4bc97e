import { schema, t } from "@colyseus/schema";
import { actions, defineEntity, defineGame } from "metaroom";
import { z } from "zod";

export const guild = defineEntity("guild", {
  key: "integer",
  access: "open",
  state: schema({ title: t.string(), region: t.string(), level: t.int32() }, "Guild"),
  indexes: {
    name: { by: ({ state }) => state.title || undefined, group: ({ state }) => state.region },
    level: { by: ({ state }) => [state.region, state.level], order: ["asc", "desc"] },
  },
  commands: (command) => ({
    set: command({
      args: z.object({ title: z.string(), region: z.string(), level: z.int().default(1) }),
      run: ({ state }, fields) => void Object.assign(state, fields),
    }),
  }),
});

const base = defineEntity("profile", {
  config: z.object({ price: z.int().min(1).default(10) }),
  actions: actions<{ ship(item: string): Promise<number> }>(),
  state: schema(
    { name: t.string(), gems: t.int32(), isFull: t.boolean(), items: t.map("int32"), log: t.array("string") },
    "Shopper",
  ),
  indexes: {
    name: { by: ({ state }) => state.name.toLowerCase().replaceAll(" ", "") || undefined, unique: true },
    gems: {
      by: ({ state }) => state.gems || undefined,
      order: "desc",
      row: ({ state }) => ({ name: state.name }),
    },
    weekly: { by: ({ state }) => state.gems || undefined, order: "desc", season: () => 7 },
  },
  commands: (command) => ({
    rename: command({ args: z.string().max(20), run: ({ state }, name) => void (state.name = name) }),
    setFull: command({ args: z.boolean(), run: ({ state }, isFull) => void (state.isFull = isFull) }),
    grant: command({
      serverOnly: true,
      args: z.int(),
      run: ({ state, reject }, gems) => (state.isFull ? reject("BAG_FULL") : (state.gems += gems)),
    }),
    take: command({
      args: z.string(),
      run({ state }, item) {
        state.items.set(item, 1);
        state.log.push(item);
      },
    }),
    drop: command({
      args: z.string(),
      run({ state }, item) {
        state.items.delete(item);
        state.log.pop();
      },
    }),
    hoard: command({
      run({ state }) {
        for (let item = 0; item < 600; item++) state.items.set(`${item}`, 1);
      },
    }),
    plant: command({ args: z.date(), run() {} }),
    crash: command({
      mode: "serverPatch",
      run() {
        throw new Error("the till jammed");
      },
    }),
  }),
});

export const profile = base.extend({
  commands: (command) => ({
    gift: command({ args: z.string(), run: ({ send }, to) => send(base.ref(to).bind("grant", 5)) }),
    order: command({
      args: z.string(),
      run: ({ actions, key }, item) => actions.ship(item, { onDone: base.ref(key).bind("grant") }),
    }),
    await: command({
      args: z.object({ name: z.string(), after: z.int() }),
      run: ({ remind, key }, { name, after }) => remind(name, { after }, base.ref(key).bind("grant", 2)),
    }),
  }),
});

export default defineGame({ name: "market", profile, entities: [guild] });
