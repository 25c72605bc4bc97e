import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, secret } from "metaroom";
import { z } from "zod";

const Card = schema(
  { id: t.string(), type: t.string(), count: t.uint8(), note: t.string().optional() },
  "Card",
);
const Stats = schema({ rating: t.int32().default(1200), speed: t.float32() }, "Stats");
/** Mongoose's documents have members of these names. */
const Switch = schema({ on: t.boolean(), errors: t.map("uint8") }, "Switch");

export const profile = defineEntity("profile", {
  state: schema(
    {
      name: t.string(),
      gold: t.int32().default(100),
      big: t.int64(),
      pin: secret(t.uint16()),
      items: t.map("uint8"),
      rolls: t.array("uint8"),
      cards: t.array(Card),
      collection: t.map(Card),
      grid: t.array(["uint8"]),
      piles: t.map([Card]),
      deep: t.map({ map: "int8" }),
      rows: t.array({ map: "string" }),
      stats: t.ref(Stats),
      pet: t.ref(Stats).optional(),
      lamp: t.ref(Switch),
    },
    "Profile",
  ),
  version: 2,
  migrations: { 2() {} },
  indexes: { rich: { by: ({ state }) => state.gold, order: "desc" } },
  commands: (command) => ({
    earn: command({ run: ({ state }) => ++state.gold }),
    find: command({ args: z.string(), run: ({ state }, item) => void state.items.set(item, 1) }),
  }),
});

export const hall = defineEntity("hall", { key: "integer", state: schema({ visits: t.int32() }, "Hall") });

export default defineGame({ name: "cards", profile, entities: [hall] });
