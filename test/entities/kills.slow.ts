import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import seedrandom from "seedrandom";
import { join, spawnServer } from "../support/server.ts";
import { onEachStore } from "../support/stores.ts";
import { until } from "../support/until.ts";
import game, { profile } from "./fixtures/bank.ts";
import { range } from "./fixtures/watching.ts";

const BANK = fileURLToPath(new URL("fixtures/bank.ts", import.meta.url));
const PLAYERS = 6;
const KILLS = 2;

onEachStore(
  "under SIGKILL",
  (mongoUri) => {
    it("players who pass money at random keep the total, and each message and reminder counts once", async function () {
      this.timeout(240_000);
      const server = await spawnServer(BANK, { MONGO_URI: mongoUri(), LOG_LEVEL: "warn" });
      const sessions = await Promise.all(range(PLAYERS).map(() => join(game, server)));
      const books = sessions.map(() => ({ gold: 100, letters: 0, rings: 0 }));
      let answered = 0;
      let playing = true;

      async function play(session, me) {
        const random = seedrandom(`player ${me}`);
        const { commands } = session.profile;
        const next = (me + 1) % PLAYERS;
        async function pay(how) {
          const [payee, gold] = [Math.floor(random() * PLAYERS), 1 + Math.floor(random() * 12)];
          try {
            await commands[how]({ to: sessions[payee].playerId, gold });
            books[me].gold -= gold;
            books[payee].gold += gold;
          } catch (error) {
            if (error.code !== "TOO_POOR") throw error;
          }
        }
        function remind(owner) {
          const name = `${me}-${books[owner].rings++}`;
          const then = profile.ref(session.playerId).bind("ring", { name });
          return commands.later({ name, after: Math.floor(random() * 300), then });
        }
        while (playing) {
          const letter = { to: sessions[next].playerId, numbers: [books[next].letters++] };
          await Promise.all([pay("give"), commands.post(letter), pay("wire"), remind(me), pay("give")]);
          answered++;
        }
      }

      const plays = Promise.all(sessions.map(play));
      const progress = (goal = answered + 5 * PLAYERS) =>
        Promise.race([plays, until(() => answered >= goal)]);
      for (let kill = 0; kill < KILLS; kill++) {
        await progress();
        assert.ok(sessions.some((session) => session.pending > 0));
        await server.kill();
        await server.start();
      }
      await progress();
      playing = false;
      await plays;

      const summary = () =>
        sessions.map(({ profile: { state } }) => ({
          gold: state.gold,
          letters: state.letters.length,
          rings: state.rings.size,
        }));
      await until(() => JSON.stringify(summary()) === JSON.stringify(books)).catch(() => {});
      assert.deepEqual(summary(), books);
      assert.equal(
        summary().reduce((total, { gold }) => total + gold, 0),
        100 * PLAYERS,
      );
      for (const { state } of sessions.map((session) => session.profile)) {
        assert.deepEqual(state.letters, range(state.letters.length));
        assert.deepEqual(new Set(state.rings.values()), new Set([1]));
      }
    });
  },
  { replicaSet: true },
);
