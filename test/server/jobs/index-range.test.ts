import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, defineJob } from "metaroom";
import { createWorld } from "metaroom/testing";
import { z } from "zod";
import { serverLimits } from "../../../server/runtime/support/limits.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { afterTest } from "../../support/cleanup.ts";
import { profile } from "./game.ts";
import { DAY, documentsOf, mortal, range, start } from "./support.ts";

const WEEK = 7 * DAY;
const runner = defineEntity("runner", {
  state: schema({ score: t.int32(), week: t.int32(), club: t.string(), prizes: t.array("string") }, "Runner"),
  key: "integer",
  indexes: {
    score: { by: ({ state }) => state.score || undefined, order: "desc", season: ({ state }) => state.week },
    club: { by: ({ state }) => state.score || undefined, order: "desc", group: ({ state }) => state.club },
  },
  commands: (command) => ({
    run: command({ args: z.any(), run: ({ state }, fields) => void Object.assign(state, fields) }),
    reward: command({
      args: z.strictObject({
        rank: z.number().min(1),
        value: z.number().min(2),
        resets: z.boolean().optional(),
      }),
      run({ state }, { rank, value, resets }) {
        state.prizes.push(`${rank}:${value}`);
        if (resets) state.score = 0;
      },
    }),
    cheer: command({ run: ({ state }) => void state.prizes.push("cheer") }),
  }),
});
const game = defineGame({ name: "race", profile, entities: [runner] });
const SCORE = { name: "score", season: 0, pass: ["rank", "value"] };
/** More than one page of an index. */
const MANY = 1100;
const FAST = { id: "gift", command: "reward", perSecond: 100_000, concurrency: 250 };

/** Distinct scores, in another order than the keys. */
const scoreOf = (key) => 10 + ((key * 37) % MANY);
const prizesOf = async (store) =>
  [...(await documentsOf(store, "runner"))].flatMap(([key, { state }]) =>
    state.prizes.map((prize) => [key, prize]),
  );
const byKey = (rows) => rows.toSorted(([a], [b]) => a - b);

let filled;
/** A store with `MANY` runners, of whom every fiftieth is in the club "few". */
async function raceStore() {
  if (!filled) {
    const rig = start({}, game);
    await rig.advance(0);
    const fields = (key) => ({ score: scoreOf(key), club: key % 50 === 0 ? "few" : "many" });
    await Promise.all(range(MANY).map((key) => rig.entity(runner.ref(key)).commands.run(fields(key))));
    await rig.runtime.stop();
    filled = [];
    for await (const item of rig.store.dump()) filled.push(item);
  }
  const store = memoryStore();
  await store.restore(filled);
  return store;
}

describe("A job over an index", () => {
  const ranked = range(MANY)
    .sort((a, b) => scoreOf(b) - scoreOf(a))
    .map((key, index) => [key, `${index + 1}:${scoreOf(key)}`]);
  const cases = {
    "the top few": [{ top: 3 }, ranked.slice(0, 3)],
    "a short range": [{ from: 20, to: 18 }, ranked.slice(-11, -8)],
    "the top of a long range": [{ from: 1100, top: 1050 }, ranked.slice(9, 1059)],
    "an empty season": [{ season: 5 }, []],
  };
  for (const [title, [part, expected]] of Object.entries(cases)) {
    it(`gives each entity its rank and value, in ${title}`, async () => {
      const rig = start({ store: await raceStore() }, game);
      await rig.jobs.start(runner, { ...FAST, index: { ...SCORE, ...part } });
      await rig.advance(1000);
      const { status, total, done } = await rig.jobs.get("gift");
      assert.deepEqual([status, total, done], ["done", expected.length, expected.length]);
      assert.deepEqual(byKey(await prizesOf(rig.store)), byKey(expected));
      assert.deepEqual(await rig.store.listNotes("job-list"), []);
    });
  }

  it("stays within its group, and passes nothing unless it is asked to", async () => {
    const rig = start({ store: await raceStore() }, game);
    for (const group of ["few", "many"]) {
      await rig.jobs.start(runner, { ...FAST, id: group, command: "cheer", index: { name: "club", group } });
      await rig.advance(1000);
    }
    assert.deepEqual([(await rig.counts("few")).done, (await rig.counts("many")).done], [22, MANY - 22]);
    assert.deepEqual(
      byKey(await prizesOf(rig.store)),
      range(MANY).map((key) => [key, "cheer"]),
    );
  });

  it("meets each entity once while they move, also by its own command, and through a crash", async () => {
    const store = await raceStore();
    let [moves, commits] = [0, 0];
    const move = async () => {
      for (const key of [ranked[moves][0], ranked.at(-++moves)[0]])
        await first.entity(runner.ref(key)).commands.run({ score: scoreOf(key) > 500 ? 2 : 5000 });
    };
    const moving =
      (name) =>
      async (...args) => (await move(), store[name](...args));
    const dying = mortal(
      { ...store, readIndex: moving("readIndex"), readEntries: moving("readEntries") },
      (name, groups) => name === "commit" && groups.length > 10 && ++commits === 2 && dying.kill,
    );
    const first = start({ store: dying }, game);
    await first.jobs.start(runner, { ...FAST, args: { resets: true }, index: SCORE });
    await first.advance(1000);
    const before = (await prizesOf(store)).length;
    assert.ok(moves > 3 && before > 0 && before < MANY);
    await start({ store }, game).advance(1000);
    const prizes = await prizesOf(store);
    assert.deepEqual(
      byKey(prizes).map(([key]) => key),
      range(MANY),
    );
    const standings = byKey(prizes.map(([, prize]) => prize.split(":").map(Number)));
    assert.deepEqual(
      standings.map(([rank]) => rank - 1),
      range(MANY),
    );
    assert.ok(standings.every(([, value], index) => index === 0 || value <= standings[index - 1][1]));
  });

  it("pauses with its problem if the range is over the limit", async () => {
    const { ranked: limit } = serverLimits.jobs;
    serverLimits.jobs.ranked = 1050;
    afterTest(() => (serverLimits.jobs.ranked = limit));
    const rig = start({ store: await raceStore() }, game);
    await rig.jobs.start(runner, { ...FAST, index: SCORE });
    await rig.advance(1000);
    assert.deepEqual(await rig.counts(), { status: "paused" });
    assert.match((await rig.jobs.get("gift")).problem, /over 1050 entities/);
  });

  it("refuses a wrong range or wrong arguments at its start", async () => {
    const { jobs } = start({}, game);
    const refusals = [
      [{ index: { name: "speed" } }, /no index "speed"/],
      [{ index: { name: "score" } }, /has seasons/],
      [{ index: { ...SCORE, top: 0 } }, /"top"/],
      [{ index: { ...SCORE, limit: 5 } }, /no option "limit"/],
      [{ index: { ...SCORE, pass: ["row"] } }, /"pass"/],
      [{ index: { ...SCORE, pass: ["rank"] } }, /"value"/],
      [{ index: SCORE, args: { rank: 1 } }, /without "rank"/],
      [{ index: SCORE, args: { resets: 1 } }, /"resets"/],
      [{ index: SCORE, command: "cheer" }, /takes no arguments/],
    ];
    for (const [change, message] of refusals)
      await assert.rejects(jobs.start(runner, { ...FAST, ...change }), message);
  });

  it("is started by a schedule, for last week's standings", async () => {
    const now = Date.UTC(2030, 0, 7);
    const run = ({ due }) =>
      defineJob(runner, { command: "reward", index: { ...SCORE, season: (due - now) / WEEK - 1 } });
    const backend = { schedules: { weekly: { cron: "0 0 * * MON", timeZone: "UTC", run } } };
    const world = await createWorld(game, { backend, now });
    afterTest(() => world.close());
    const [ann, bob] = [world.entity(runner.ref(1)), world.entity(runner.ref(2))];
    await ann.commands.run({ score: 5 });
    await bob.commands.run({ score: 9 });
    await ann.commands.run({ score: 7, week: 1 });
    await world.advance(3 * WEEK);
    assert.deepEqual([(await ann.read()).prizes, (await bob.read()).prizes], [["2:5", "1:7"], ["1:9"]]);
  });
});
