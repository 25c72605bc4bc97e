/** A game with something for each page of the console. */
import { schema, t } from "@colyseus/schema";
import { actions, defineBackend, defineEntity, defineGame } from "metaroom";
import { z } from "zod";
import { serve } from "../../support/server.ts";
import { PASSWORD, play } from "../admin/setup.ts";

const Config = z.object({
  price: z.int().min(1).default(10).describe("What a fish sells for."),
  event: z.enum(["none", "storm", "regatta"]).default("none"),
  offers: z.array(z.object({ item: z.string().min(1), gems: z.int().positive() })).default([]),
});

export const Reward = z.object({
  prize: z.discriminatedUnion("kind", [
    z.object({ kind: z.literal("gems"), gems: z.int().min(1).max(1000) }),
    z.object({ kind: z.literal("items"), items: z.record(z.string(), z.int().positive()) }),
  ]),
  tags: z.array(z.enum(["outage", "goodwill"])).default([]),
  note: z.string().optional(),
});

export const profile = defineEntity("profile", {
  config: Config,
  actions: actions<{ mail(text: string): Promise<void> }>(),
  state: schema(
    {
      name: t.string(),
      gold: t.int32().default(100),
      gems: t.int32(),
      isLocked: t.boolean(),
      lastFishedAt: t.float64(),
      hold: t.map("int32"),
      chart: t.array("uint8"),
    },
    "Skipper",
  ),
  indexes: {
    name: { by: ({ state }) => state.name.toLowerCase() || undefined, unique: true },
    gold: { by: ({ state }) => state.gold, order: "desc" },
  },
  commands: (command) => ({
    rename: command({ args: z.string(), run: ({ state }, name) => void (state.name = name) }),
    explore: command({ run: ({ state }) => void state.chart.push(...Array(40).fill(0), 3, 1) }),
    fish: command({
      args: z.string(),
      run({ state, now, config }, fish) {
        state.hold.set(fish, (state.hold.get(fish) ?? 0) + 1);
        state.gold += config.price;
        state.lastFishedAt = now;
      },
    }),
    write: command({ mode: "server", args: z.string(), run: ({ actions }, text) => void actions.mail(text) }),
    lock: command({ args: z.boolean(), run: ({ state }, isLocked) => void (state.isLocked = isLocked) }),
    deliver: command({
      serverOnly: true,
      args: z.object({ gems: z.int() }),
      run({ state, reject }, { gems }) {
        if (state.isLocked) reject("CHEST_LOCKED");
        return (state.gems += gems);
      },
    }),
    reward: command({
      serverOnly: true,
      args: Reward,
      run({ state }, { prize }) {
        if (state.isLocked) throw new Error("the chest is jammed");
        if (prize.kind === "gems") state.gems += prize.gems;
        else for (const [item, count] of Object.entries(prize.items)) state.hold.set(item, count);
        return state.gems;
      },
    }),
  }),
});

export const order = defineEntity("order", {
  state: schema({ buyer: t.string() }, "Order"),
  commands: (command) => ({
    paid: command({
      serverOnly: true,
      args: z.object({ buyer: z.string(), gems: z.int() }),
      run({ state, send }, { buyer, gems }) {
        state.buyer = buyer;
        send(profile.ref(buyer).bind("deliver"), { gems });
      },
    }),
  }),
});

export const game = defineGame({ name: "harbour", profile, entities: [order] });

const backend = defineBackend({
  login: String,
  providers: { studio: String },
  actions: { mail: () => Promise.reject(new Error("the mail server is down")) },
  // The mail stays pending for longer than any test takes.
  actionLimits: { attempts: 100 },
  schedules: {
    tide: { cron: "0 6 1 1 *", timeZone: "UTC", run: () => profile.ref("p-1").bind("explore") },
  },
});

/** The players have the ids `p-1`, `p-2` and so on. */
export async function serveHarbour(...names: string[]) {
  const server = await serve(game, { backend, adminPassword: PASSWORD });
  const players = [];
  for (const name of names) {
    players.push(await play(server, `p-${players.length + 1}`, game));
    await players.at(-1).profile.commands.rename(name);
  }
  return { server, players };
}
