import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, secret, services } from "metaroom";
import { z } from "zod";

const Config = z.object({ price: z.int().min(1).default(10), motto: z.string().default("") });

/** `tax` changes the rule of `buy` and nothing else. */
export function vaultWith({ tax = 0 } = {}) {
  const chest = defineEntity("chest", {
    state: schema({ coins: t.int32().default(0) }, "Chest"),
    commands: (command) => ({ fill: command({ run: ({ state }) => ++state.coins }) }),
  });
  const hall = defineEntity("hall", {
    key: "integer",
    access: "open",
    state: schema({ visits: t.int32().default(0) }, "Hall"),
    commands: (command) => ({ visit: command({ run: ({ state }) => ++state.visits }) }),
  });
  const base = defineEntity("profile", {
    config: Config,
    services: services<{ appraise(): Promise<number> }>(),
    state: schema(
      {
        name: t.string().default(""),
        gold: t.int32().default(100),
        items: t.map("int32"),
        rolls: t.array("uint8"),
        pin: secret(t.int32().default(0)),
      },
      "Vault",
    ),
    commands: (command) => ({
      rename: command({ args: z.string(), run: ({ state }, name) => void (state.name = name) }),
      buy: command({
        args: z.string(),
        run({ state, config, reject }, item) {
          if (state.gold < config.price) reject("TOO_POOR");
          state.gold -= config.price + tax;
          state.items.set(item, (state.items.get(item) ?? 0) + 1);
          return state.gold;
        },
      }),
      sell: command({ args: z.string(), run: ({ state }, item) => void state.items.delete(item) }),
      roll: command({ run: ({ state, random }) => void state.rolls.push(random.int(1, 6)) }),
      unroll: command({ run: ({ state }) => void state.rolls.shift() }),
      dig: command({
        mode: "serverPatch",
        run({ state, serverRandom, services }) {
          state.pin = serverRandom.int(1, 9999);
          state.gold += services.appraise();
        },
      }),
      crash: command({
        mode: "serverPatch",
        run() {
          if (tax === 0) throw new Error("the lock jammed");
        },
      }),
      pause: command({
        run() {
          // eslint-disable-next-line no-debugger
          debugger;
        },
      }),
      grant: command({
        serverOnly: true,
        args: z.object({ gold: z.int() }),
        run({ state, reject }, { gold }) {
          if (state.gold + gold < 0) reject("UNAUTHORIZED");
          return (state.gold += gold);
        },
      }),
    }),
  });
  const profile = base.extend({
    commands: (command) => ({
      give: command({
        mode: "serverPatch",
        args: z.object({ to: z.string(), fail: z.boolean().optional() }),
        uses: (_context, { to }) => ({ friend: base.ref(to) }),
        run({ state, others }, { fail }) {
          state.gold -= 1;
          others.friend.commands.grant({ gold: 1 });
          if (fail) throw new Error("dropped it");
        },
      }),
    }),
  });
  return { game: defineGame({ name: "vault", profile, entities: [chest, hall] }), profile, chest, hall };
}
