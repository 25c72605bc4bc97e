import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";

function spin(): never {
  for (;;) Math.abs(1);
}

const state = schema({ count: t.int32() }, "Counter");

const base = defineEntity("profile", {
  state,
  commands: (command) => ({
    add: command({ run: ({ state }) => ++state.count }),
    search: command({
      mode: "serverPatch",
      args: z.string(),
      run({ state }, text) {
        state.count += 100;
        while (text.startsWith("endless")) state.count |= 0;
        return text;
      },
    }),
    block: command({
      serverOnly: true,
      run: () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0),
    }),
    inGenerator: command({
      serverOnly: true,
      run: () =>
        void (function* () {
          yield spin();
        })().next(),
    }),
  }),
});

const profile = base.extend({
  commands: (command) => ({
    plan: command({
      args: z.enum(["block", "inGenerator"]),
      run({ remind, key }, name) {
        remind("hang", { after: 300 }, base.ref(key).bind(name));
        remind("next", { after: 600 }, base.ref(key).bind("add"));
      },
    }),
  }),
});

const add = (command) => ({ add: command({ run: ({ state }) => ++state.count }) });

export const gate = defineEntity("gate", { state, access: ({ key }) => key !== "endless" || spin() });

export const clock = defineEntity("clock", {
  state,
  access: "open",
  timers: { tick: { every: 50, run: spin } },
  commands: add,
});

const isNewer = process.env.GAME_VERSION === "2";
export const chest = defineEntity("chest", {
  state,
  access: "open",
  ...(isNewer && { version: 2, migrations: { 2: (old) => (old.count === 1 ? spin() : old) } }),
  commands: add,
});

export default defineGame({ name: "hangs", profile, entities: [gate, clock, chest] });
