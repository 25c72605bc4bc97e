/** The measured process of the index rows: a runtime on a store, with server code calling it and no sockets. */
import { schema, t } from "@colyseus/schema";
import { pino } from "pino";
import { z } from "zod";
import { EntityData } from "../../server/runtime/entity/entity-data.ts";
import { Runtime } from "../../server/runtime/runtime.ts";
import { unguarded } from "../../server/runtime/support/guard.ts";
import { openStore } from "../../server/stores/open.ts";
import type { DumpItem, Store } from "../../server/stores/store.ts";
import { defineEntity, defineGame } from "../../shared/index.ts";
import { press, type Counts } from "./generator/workloads.ts";
import type { Player } from "./generator/player.ts";
import { expose } from "./probe.ts";

const State = schema({ score: t.int32(), gold: t.int32() }, "Climber");
const define = (name: string) =>
  defineEntity(name, {
    state: State,
    key: "integer",
    commands: (command) => ({
      earn: command({ run: ({ state }) => void state.gold++ }),
      score: command({ args: z.int(), run: ({ state }, score) => void (state.score = score) }),
    }),
  });
const plain = define("plain");
const ranked = define("ranked").extend({
  indexes: { score: { by: ({ state }) => state.score, order: "desc" } },
});
const game = defineGame({
  name: "ladder",
  profile: defineEntity("profile", { state: State }),
  entities: [plain, ranked],
});

const SEEDED_AT_ONCE = 5000;
const below = (end: number): number => Math.floor(Math.random() * end);

let size: number;
let store: Store;
let runtime: Runtime;

/** The document that the runtime would store for this score. Seeding by commands would take many minutes. */
function seedOf(key: number): DumpItem {
  const data = EntityData.from(ranked, key, undefined, Date.now());
  data.replica.state.score = below(size);
  for (const relisting of data.indexes!.review(unguarded, () => {}))
    data.indexes!.adopt(relisting, Date.now());
  return { type: ranked.name, key, document: { ...data.toDocument(), revision: 1 } };
}

const rankOf = (key: number): Promise<unknown> => runtime.server.index(ranked, "score").rank(key);

const WORK = {
  rank: () => rankOf(below(size)),
  plain: (key: number) => runtime.server.entity(plain.ref(key)).commands.earn(),
  untouched: (key: number) => runtime.server.entity(ranked.ref(key)).commands.earn(),
  indexed: (key: number) => runtime.server.entity(ranked.ref(key)).commands.score(below(size)),
};

export type Work = keyof typeof WORK;

const ladder = {
  /** Gives the seconds that the first rank takes, for the last of all entries. */
  async open(entries: number, mongoUri: string | undefined): Promise<number> {
    size = entries;
    store = await openStore({ game: game.name, dataDir: process.cwd(), mongoUri });
    runtime = new Runtime({ game, store, log: pino({ level: "warn" }) });
    await runtime.start();
    for (let first = 0; first < size; first += SEEDED_AT_ONCE) {
      const length = Math.min(SEEDED_AT_ONCE, size - first);
      await store.restore(Array.from({ length }, (_, index) => seedOf(first + index)));
    }
    const start = performance.now();
    await runtime.server.index(ranked, "score").list({ limit: 1, reverse: true });
    return (performance.now() - start) / 1000;
  },

  press(work: Work, lanes: number, seconds: number): Promise<Counts> {
    const callers = Array.from({ length: lanes }, (_, key): Player => ({
      play: () => WORK[work](key).then(() => "confirmed"),
      close: async () => {},
    }));
    return press(callers, { seconds, inFlight: 1 });
  },

  /** Holds some ranks against a count of all the entries before them. */
  async wrongRanks(keys: number[]): Promise<number[]> {
    const [type, slot] = [ranked.name, "score:d"];
    const wrong: number[] = [];
    for (const { key, sort } of await store.readEntries(type, slot, keys)) {
      const { count } = await store.countIndex({ type, slot, from: "", before: sort }, size);
      if ((await rankOf(key as number)) !== count + 1) wrong.push(key as number);
    }
    return wrong;
  },
};

export type Ladder = typeof ladder;

expose(ladder);
process.send!("ready");
