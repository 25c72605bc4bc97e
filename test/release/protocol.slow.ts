/** The SDK of a release, with the libraries of that release, plays against today's server. */
import assert from "node:assert/strict";
import { until } from "../support/until.ts";
import { fillProfile, plain } from "./game/play.js";
import { loseAnswers } from "./support/lose-answers.ts";
import { forEachRelease } from "./support/project.ts";
import { openSite } from "./support/site.ts";

async function playEveryMode({ profile }) {
  const { state, commands } = profile;
  const bought = commands.buy("map");
  assert.equal(state.gold, 90);
  assert.equal(await bought, 90);
  await fillProfile(profile);
  const rolled = commands.roll();
  const predicted = state.rolls.at(-1);
  assert.equal(await rolled, predicted);

  await commands.buy("the last one");
  await assert.rejects(commands.buy("one too many"), { code: "TOO_POOR", message: "You have 0 gold." });
  await assert.rejects(commands.refuse(), { code: "REFUSED", message: "Refused after 0 notes." });

  const looted = commands.loot();
  assert.equal(state.gold, 0);
  const gold = await looted;
  assert.ok(gold > 0);
  assert.equal(state.gold, gold);
  assert.deepEqual([await commands.double(), state.gold], [2 * gold, 2 * gold]);
  await commands.restart();
  assert.deepEqual(plain(state), { gold: 100, items: [], pets: [], rolls: [], notes: [] });
}

async function playAtTable(ann, bob, ref) {
  const [hers, his] = [await ann.entity(ref).subscribe(), await bob.entity(ref).subscribe()];
  await hers.commands.sit();
  await his.commands.sit();
  await until(() => hers.state.seats.size === 2);
  const hands = ({ state }) => [ann, bob].map(({ playerId }) => state.seats.get(playerId).hand);
  assert.deepEqual(hands(hers), [[1, 2], undefined]);
  assert.deepEqual(hands(his), [undefined, [3, 4]]);
  assert.equal(hers.state.deck, undefined);
  // The query reads a secret field, so only the server can answer it.
  assert.equal(await ann.entity(ref).queries.cardsLeft(), 2);

  const heard = { byAnn: [], byBob: [] };
  hers.on("played", (card) => heard.byAnn.push(card));
  his.on("played", (card) => heard.byBob.push(card));
  await hers.commands.play();

  const bet = ann.profile.commands.bet({ at: "green", gold: 5 });
  assert.deepEqual([ann.profile.state.gold, hers.state.pot], [95, 5]);
  assert.equal(await bet, 5);
  await until(() => his.state.pot === 5);
  assert.deepEqual([hers.state.pot, [...his.state.pile]], [5, [2]]);
  assert.deepEqual(heard, { byAnn: [2], byBob: [2] });
}

/** An SDK that finds a wrong hash in an update reports no error. It rejoins, which shows only in its status. */
async function withoutRejoining(sessions, play) {
  const statuses = [];
  const stops = sessions.map((session) => session.on("status", (status) => statuses.push(status)));
  await play();
  for (const stop of stops) stop();
  assert.deepEqual(statuses, [], "A session had to rejoin, so it did not understand an update.");
}

forEachRelease("its SDK plays against today's server", (projects) => {
  for (const transport of ["websocket", "polling"]) {
    for (const encoding of ["msgpack", "json"]) {
      it(`over ${transport} in ${encoding}`, async () => {
        const { release, today } = projects;
        const { table } = await release.import("sdk.js");
        const site = await openSite();
        const server = await site.serve(today);
        const ann = await site.connect(release, "ann", { transport, encoding, url: site.proxy.url });
        const bob = await site.connect(release, "bob", { transport, encoding });
        await withoutRejoining([ann, bob], async () => {
          await playEveryMode(ann);
          await playAtTable(ann, bob, table.ref("green"));

          await site.admin("PUT", "config", { values: { price: 3 } });
          await until(() => ann.config.price === 3);
          assert.equal(await ann.profile.commands.buy("hat"), 92);
        });

        // Ann resends commands that ran before the crash. Bob's session finds its own way back.
        const { answers } = await loseAnswers(site, release, ann);
        await server.end("SIGKILL");
        const duringOutage = bob.profile.commands.buy("hat");
        await site.serve(today);
        ann.network.offline = false;
        assert.deepEqual(await answers, [1, "Refused after 1 notes.", 2]);
        assert.deepEqual([...ann.profile.state.notes], ["sent", "sent too"]);
        assert.equal(await duringOutage, 97);

        // A session that had given up predicting could not have a desync.
        assert.deepEqual([ann.predicting, bob.predicting], [true, true]);
        assert.deepEqual([...ann.errors, ...bob.errors], []);
        assert.deepEqual((await site.admin("GET", "incidents")).found, []);
      });
    }
  }
});
