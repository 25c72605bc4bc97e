/** The game that a release leaves in a store, and the checks that today's server has all of it. */
import assert from "node:assert/strict";
import { until } from "../../support/until.ts";
import { fillProfile, plain } from "../game/play.js";
import { assertIncludes } from "./assert-includes.ts";
import { loseAnswers } from "./lose-answers.ts";
import { outputOf, type Project } from "./project.ts";
import type { Site } from "./site.ts";

/** The release runs in the past. By now two of its reminders are overdue, and an hour on two more are. */
export const RELEASE_CLOCK = { CLOCK_MINUTES: -90 };

/** Plays on the release's server and kills it. Returns what the release itself showed of the game. */
export async function storeAndCrash(site: Site, release: Project) {
  const { journal, table } = await release.import("sdk.js");
  // In development the recent commands are stored with each write, and so outlast the crash.
  const server = await site.serve(release, { ...RELEASE_CLOCK, GATE: "shut", NODE_ENV: "development" });
  await site.admin("PUT", "config", { values: { price: 3 } });

  const ann = await site.connect(release, "ann");
  await fillProfile(ann.profile);
  await (await ann.entity(table.ref("green")).subscribe()).commands.sit();
  await ann.profile.commands.bet({ at: "green", gold: 5 });
  await assert.rejects(ann.profile.commands.crash(), { code: "COMMAND_FAILED" });
  const incident = await until(async () => (await site.admin("GET", "incidents")).found[0]);

  const cheat = await site.connect(release, "a cheat");
  await cheat.close();
  await site.admin("PUT", `players/${cheat.playerId}/ban`, { reason: "Marked cards" });

  // Three messages travel together, and the second waits at the shut gate. So the receiver has stored the first
  // with its receipt, while the sender still holds all three.
  await site.admin("POST", "entities/office/1/commands/plan", {});
  const mail = await ann.entity(journal.ref("mail")).subscribe();
  await site.admin("POST", "entities/office/2/commands/post", {});
  await until(() => mail.state.lines.length > 0);
  assert.deepEqual([...mail.state.lines], ["first"]);

  // Bob's tab stays open through the upgrade, with commands that have run and whose answers he never got.
  const bob = await site.connect(release, "bob", { url: site.proxy.url });
  await bob.profile.commands.roll();
  const { answers } = await loseAnswers(site, release, bob);
  // His next roll is predicted from the random stream that the release stored.
  const roll = { answer: bob.profile.commands.roll(), predicted: bob.profile.state.rolls.at(-1) };

  const notes = {};
  const lists = ["bans", "audit", "incidents", `audit?player=${cheat.playerId}`];
  for (const path of [...lists, "config", `incidents/${incident.id}`])
    notes[path] = await site.admin("GET", path);
  for (const path of lists) assert.notEqual(notes[path].found.length, 0, `The release lists no ${path}.`);
  const { history } = await site.admin("GET", `entities/profile/${ann.playerId}`);
  assert.notEqual(history.length, 0, "The release shows no recent commands.");

  ann.network.offline = true;
  await server.end("SIGKILL");
  const profile = plain(ann.profile.state);
  return { playerId: ann.playerId, profile, history, notes, incident, bob, answers, roll };
}

type Stored = Awaited<ReturnType<typeof storeAndCrash>>;

async function checkNotes(site: Site, today: Project, { notes, playerId, history }: Stored) {
  for (const [path, shown] of Object.entries(notes))
    assertIncludes(await site.admin("GET", path), shown, path);
  assertIncludes((await site.admin("GET", `entities/profile/${playerId}`)).history, history, "history");
  await assert.rejects(site.connect(today, "a cheat"), { code: "BANNED", message: /Marked cards/ });
}

async function checkState(today: Project, ann, stored: Stored) {
  const { table } = await today.import("sdk.js");
  assert.equal(ann.playerId, stored.playerId);
  assert.deepEqual(plain(ann.profile.state), stored.profile);
  assert.equal(ann.config.price, 3);
  const green = ann.entity(table.ref("green"));
  const seat = [ann.playerId, { player: ann.playerId, hand: [1, 2] }];
  assert.deepEqual(plain((await green.subscribe()).state), { seats: [seat], pile: [], pot: 5 });
  assert.equal(await green.queries.cardsLeft(), 4);
}

async function checkResend({ bob, answers, roll }: Stored) {
  bob.network.offline = false;
  assert.deepEqual(await answers, [1, "Refused after 1 notes.", 2]);
  assert.equal(await roll.answer, roll.predicted);
  assert.deepEqual([...bob.profile.state.notes], ["sent", "sent too"]);
  await bob.close();
}

/** Looks only at the receivers, so the server has to wake the senders by itself. */
async function checkJournals(today: Project, session, diaryLines: string[]) {
  const { journal } = await today.import("sdk.js");
  const mail = await session.entity(journal.ref("mail")).subscribe();
  const diary = await session.entity(journal.ref("diary")).subscribe();
  await until(() => mail.state.lines.includes("third"));
  assert.deepEqual([...mail.state.lines], ["first", "second", "third"]);
  await until(() => diary.state.lines.length >= diaryLines.length);
  assert.deepEqual([...diary.state.lines], diaryLines);
}

/** Opens the site's store with today's server, and again an hour later, when any migration has been stored. */
export async function checkUpgrade(site: Site, today: Project, stored: Stored): Promise<void> {
  const server = await site.serve(today);
  await checkNotes(site, today, stored);
  const ann = await site.connect(today, "ann");
  await checkState(today, ann, stored);
  await checkResend(stored);
  await checkJournals(today, ann, ["hourly", "soon"]);
  await ann.close();
  assert.equal(await server.end("SIGTERM"), 0, server.output());

  const replay = today.cli(["replay", "game.js", "--incident", stored.incident.id], site.store);
  assert.match(await outputOf(replay), /This run matches the server/);

  await site.serve(today, { CLOCK_MINUTES: 60 });
  const annLater = await site.connect(today, "ann");
  await checkState(today, annLater, stored);
  await checkJournals(today, annLater, ["hourly", "soon", "hourly", "later"]);
  assert.deepEqual([...ann.errors, ...annLater.errors, ...stored.bob.errors], []);
}
