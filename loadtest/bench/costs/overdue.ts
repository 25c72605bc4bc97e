/** A server starts with a backlog of overdue reminders, and a turn clock runs out while it works through them. */
import { setTimeout as sleep } from "node:timers/promises";
import { schema, t } from "@colyseus/schema";
import { EntityData } from "../../../server/runtime/entity/entity-data.ts";
import type { DumpItem, Store } from "../../../server/stores/store.ts";
import { defineEntity, defineGame, type Game } from "../../../shared/index.ts";
import { SERVER } from "../../../shared/ids.ts";
import { withRuntime, type Scenario } from "./scenario.ts";

/** The key of the entity with the turn clock. The others count up from 0. */
export const TURN = -1;
const SEEDED_AT_ONCE = 5000;
const TURN_MS = 100;

interface Farms {
  readonly game: Game;
  seedBacklog(store: Store, size: number, dueAt: number): Promise<void>;
  seedTurn(store: Store, dueAt: number): Promise<void>;
}

/** `onFire` hears the key of each entity whose reminder fires. */
export function farmGame(onFire: (key: number) => void): Farms {
  const farm = defineEntity("farm", {
    state: schema({ crops: t.int32() }, "Farm"),
    key: "integer",
    commands: (command) => ({
      ripen: command({ serverOnly: true, run: ({ state, key }) => (state.crops++, onFire(key as number)) }),
    }),
  });
  const profile = defineEntity("profile", { state: schema({}, "Profile") });

  function seedOf(key: number, dueAt: number): DumpItem {
    const data = EntityData.from(farm, key, undefined, 0);
    data.deliveries.reminders.set("ripe", {
      dueAt,
      order: { type: farm.name, key, name: "ripen", by: SERVER },
    });
    return { type: farm.name, key, document: { ...data.toDocument(), revision: 1 } };
  }

  return {
    game: defineGame({ name: "farms", profile, entities: [farm] }),
    async seedBacklog(store, size, dueAt) {
      for (let first = 0; first < size; first += SEEDED_AT_ONCE) {
        const length = Math.min(SEEDED_AT_ONCE, size - first);
        await store.restore(Array.from({ length }, (_, index) => seedOf(first + index, dueAt)));
      }
    },
    seedTurn: (store, dueAt) => store.restore([seedOf(TURN, dueAt)]),
  };
}

export const overdueReminders: Scenario = async (size, { store, measure }) => {
  let [fired, firedAt] = [0, 0];
  const { game, seedBacklog, seedTurn } = farmGame(
    (key) => void (key === TURN ? (firedAt = Date.now()) : fired++),
  );
  await seedBacklog(store, size, Date.now() - 3_600_000);
  let [backlogMs, turnAt] = [0, 0];
  await measure(async () => {
    const startedAt = Date.now();
    await seedTurn(store, (turnAt = startedAt + TURN_MS));
    await withRuntime({ game, store }, async () => {
      while (fired < size) await sleep(10);
      backlogMs = Date.now() - startedAt;
      while (!firedAt) await sleep(10);
    });
  });
  return { backlogMs, lateMs: firedAt - turnAt };
};
