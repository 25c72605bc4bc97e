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

const Hang = z.enum(["block", "inGenerator"]);

const armed = base.extend({
  commands: (command) => ({
    arm: command({
      serverOnly: true,
      args: Hang,
      run({ remind, key }, name) {
        remind("hang", { after: 300 }, base.ref(key).bind(name));
        remind("next", { after: 600 }, base.ref(key).bind("add"));
      },
    }),
  }),
});

const profile = armed.extend({
  commands: (command) => ({
    // A reminder can fire before its command is stored and answered. A message leaves only afterwards.
    plan: command({ args: Hang, run: ({ send, key }, name) => send(armed.ref(key).bind("arm", name)) }),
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
