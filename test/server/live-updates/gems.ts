import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";

export function rules(migration?) {
  const profile = defineEntity("profile", {
    state: schema({ crystals: t.int32().default(93) }, "Player"),
    ...(migration && { version: 2, migrations: { 2: migration } }),
    commands: (command) => ({ earn: command({ run: ({ state }) => ++state.crystals }) }),
  });
  return defineGame({ name: "gems", profile });
}

export const first = rules();
export const wrong = rules(({ crystals }) => ({ crystals: crystals % 10 }));
export const mended = rules(({ crystals }) => ({ crystals: crystals * 100 }));
export const ann = first.profile.ref("ann");
