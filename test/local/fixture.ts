import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, secret, services } from "metaroom";
import { z } from "zod";

const Farm = schema(
  { gold: t.int32().default(100), log: t.array("string"), ticks: t.int32(), pin: secret(t.int32()) },
  "Farm",
);

const base = defineEntity("profile", {
  state: Farm,
  local: schema({ selected: t.int8() }, "Choice"),
  config: z.object({ wage: z.number().default(1) }),
  services: services<{ bank: { rate(): Promise<number> } }>(),
  events: { paid: z.number() },
  indexes: { gold: { by: ({ state }) => (state.gold > 100 ? state.gold : undefined), access: "open" } },
  commands: (command) => ({
    work: command({
      run({ state, config, emit }) {
        emit("paid", config.wage);
        return (state.gold += config.wage);
      },
    }),
    note: command({ args: z.string().max(30_000), run: ({ state }, text) => state.log.push(text) }),
    select: command({ mode: "local", args: z.int(), run: ({ local }, n) => void (local.selected = n) }),
    refuse: command({ run: ({ reject }) => reject("NO") }),
    roll: command({ run: ({ random }) => random.int(1, 1e9) }),
    draw: command({ mode: "server", run: ({ serverRandom }) => serverRandom.int(1, 1e9) }),
    invest: command({ mode: "server", run: ({ state, services }) => (state.gold *= services.bank.rate()) }),
    ring: command({
      serverOnly: true,
      args: z.string(),
      run: ({ state, now }, name) => void state.log.push(`${name} ${now}`),
    }),
    setPin: command({ serverOnly: true, args: z.int(), run: ({ state }, pin) => void (state.pin = pin) }),
    receive: command({ serverOnly: true, args: z.int(), run: ({ state }, n) => void (state.gold += n) }),
  }),
  queries: (query) => ({ gold: query({ open: true, run: ({ state }) => state.gold }) }),
});

export const profile = base.extend({
  commands: (command) => ({
    alarm: command({
      args: z.object({ name: z.string().min(1).max(10), after: z.int().min(1).max(1e10) }),
      run: ({ remind, key }, { name, after }) => remind(name, { after }, base.ref(key).bind("ring", name)),
    }),
    give: command({
      mode: "crossOptimistic",
      args: z.object({ to: z.string() }),
      uses: (_context, { to }) => ({ friend: base.ref(to) }),
      run({ state, others }) {
        state.gold -= 10;
        others.friend.commands.receive(10);
      },
    }),
  }),
});

export const board = defineEntity("board", {
  state: schema({ lines: t.array("string"), hours: t.int32() }, "Board"),
  access: "open",
  timers: { hour: { every: 3_600_000, run: ({ state }) => void state.hours++ } },
  commands: (command) => ({
    post: command({ args: z.string().max(30_000), run: ({ state }, text) => state.lines.push(text) }),
  }),
});

export default defineGame({ name: "farm", profile, entities: [board] });
