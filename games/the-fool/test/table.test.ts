import assert from "node:assert/strict";
import { ROOT } from "../../../test/support/process.ts";
import { join, serve, spawnServer } from "../../../test/support/server.ts";
import { inStore } from "../../../test/support/stored.ts";
import { onEachStore } from "../../../test/support/stores.ts";
import { until } from "../../../test/support/until.ts";
import { table } from "../entities/table.ts";
import game from "../game.ts";
import { chooseMove } from "../rules/bot.ts";
import { meet } from "./meet.ts";

const PATIENT = { turnMs: 3_600_000, arrivalMs: 3_600_000, botMs: 0 };
const whim = { chance: () => false };

async function seatTwo(options = {}) {
  const server = await serve(game, { config: PATIENT, ...options });
  const sessions = await Promise.all([1, 2, 3].map(() => join(game, server)));
  const ref = table.ref(await meet(sessions.slice(0, 2)));
  const stored = server.entity(ref);
  const views = await Promise.all(sessions.map((session) => session.entity(ref).subscribe()));
  await until(() => views.every(({ state }) => state.deadline || state.phase === "over"));
  return { server, sessions, views, stored };
}

/** Plays one seat to the end, by the bot's choices from what that client holds. */
async function playOut({ state, commands }, seat) {
  while ((await until(() => state.phase === "over" || state.turn === seat)) && state.phase !== "over") {
    const { kind, card } = chooseMove(state, whim);
    await commands[kind](card && { card });
  }
}

describe("a table of The Fool", () => {
  it("shows each player their own hand and only the sizes of the rest", async () => {
    const { views, stored } = await seatTwo();
    const { seats, deck } = await stored.read();
    assert.deepEqual(
      views.map(({ state }) => state.seats.map(({ hand }) => hand)),
      [
        [seats[0].hand, undefined],
        [undefined, seats[1].hand],
        [undefined, undefined],
      ],
    );
    for (const { state } of views) {
      assert.deepEqual([state.deck, state.deckSize, state.trump], [undefined, 24, deck[0]]);
      assert.deepEqual(
        state.seats.map(({ handSize }) => handSize),
        [6, 6],
      );
    }
  });

  it("predicts playing and taking, and leaves drawing to the server", async () => {
    const { views } = await seatTwo();
    const { attacker, defender } = views[0].state;
    const [first, second] = [views[attacker], views[defender]];
    const card = first.state.seats[attacker].hand[0];
    const played = first.commands.play({ card });
    assert.deepEqual([first.state.pairs[0].attack, first.state.seats[attacker].hand.length], [card, 5]);
    await played;
    await until(() => second.state.turn === defender);
    const taken = second.commands.take();
    assert.deepEqual([second.state.seats[defender].hand.at(-1), second.state.deckSize], [card, 24]);
    await taken;
    await until(() => first.state.seats[attacker].hand.length === 6 && second.state.deckSize === 23);
  });

  it("rejects a move out of turn, by a spectator or with another's card, and changes nothing", async () => {
    const { views, stored } = await seatTwo();
    const before = await stored.read();
    const card = before.seats[before.defender].hand[0];
    await assert.rejects(views[before.defender].commands.play({ card }), { code: "NOT_YOUR_TURN" });
    await assert.rejects(views[before.attacker].commands.play({ card }), { code: "NOT_IN_HAND" });
    await assert.rejects(views[2].commands.play({ card }), { code: "NOT_SEATED" });
    await assert.rejects(views[2].commands.setAuto({ auto: true }), { code: "NOT_SEATED" });
    await assert.rejects(views[0].commands.timeUp(), { code: "FORBIDDEN" });
    assert.deepEqual(await stored.read(), before);
  });

  it("plays for absent players, so their game ends", async () => {
    const { views } = await seatTwo({ config: { ...PATIENT, turnMs: 200 } });
    await until(() => views[2].state.phase === "over");
    assert.deepEqual(
      views[2].state.seats.map(({ missed, auto }) => [missed, auto]),
      [
        [2, true],
        [2, true],
      ],
    );
  });

  it("does not let a player hold a turn by leaving and coming back", async () => {
    const { views, stored } = await seatTwo({ config: { ...PATIENT, botMs: 600_000 } });
    const { commands } = views[views[0].state.turn];
    await commands.setAuto({ auto: true });
    const { deadline } = await stored.read();
    await Promise.all([commands.setAuto({ auto: false }), commands.setAuto({ auto: true })]);
    assert.equal((await stored.read()).deadline, deadline);
  });

  for (const [players, phase, seats] of [
    [2, "cancelled", 1],
    [3, "playing", 2],
  ]) {
    it(`is ${phase} when one of ${players} players never comes`, async () => {
      const server = await serve(game, { config: PATIENT });
      const sessions = await Promise.all(Array.from({ length: players }, () => join(game, server)));
      const ref = table.ref(await meet(sessions));
      const [view] = await Promise.all(sessions.slice(1).map((session) => session.entity(ref).subscribe()));
      await until(() => view.state.awaited.length === 1);
      await assert.rejects(view.commands.pass(), { code: "NOT_YOUR_TURN" });
      await server.entity(ref).commands.stopWaiting();
      await until(() => view.state.phase === phase);
      assert.equal(view.state.seats.length, seats);
    });
  }

  it("calls itself off when nobody comes in time", async () => {
    const server = await serve(game, { config: { arrivalMs: 0 } });
    const stored = server.entity(table.ref(await meet([await join(game, server)], 3)));
    await until(async () => (await stored.read()).phase === "cancelled");
  });

  it("gives each profile its result once when the process dies as the game ends @slow", async () => {
    const server = await spawnServer(`${ROOT}games/the-fool/game.ts`);
    const sessions = [await join(game, server), await join(game, server)];
    const ref = table.ref(await meet(sessions));
    const views = await Promise.all(sessions.map((session) => session.entity(ref).subscribe()));
    const killed = new Promise((resolve) =>
      views[0].watch("phase", (phase) => phase === "over" && resolve(server.kill())),
    );
    await Promise.all([killed.then(server.start), ...views.map(playOut)]);
    const load = () => inStore({ game: game.name, dataDir: server.dataDir }, (store) => store.load(ref));
    await until(async () => Object.keys((await load()).outbox).length === 0);
    // An answer comes after all that the profile has stored.
    for (const { profile } of sessions) await profile.commands.rename({ name: "Done" });
    assert.deepEqual(
      sessions.map(({ profile }) => profile.state.games),
      [1, 1],
    );
  });

  it("seats a player with three bots", async () => {
    const session = await join(game, await serve(game, { config: PATIENT }));
    const view = await session.entity(table.ref(await meet([session], 4))).subscribe();
    await until(() => session.profile.state.table === view.key);
    assert.deepEqual(
      view.state.seats.map(({ auto }) => auto),
      [false, true, true, true],
    );
    await view.commands.setAuto({ auto: true });
    await until(() => session.profile.state.games === 1);
    assert.deepEqual([session.profile.state.table, session.profile.state.rating], ["", 1200]);
  });
});

onEachStore("a game of The Fool", (mongoUri) => {
  it("goes on after a restart, and reaches each profile once", async () => {
    const { server, sessions, views } = await seatTwo({ mongoUri: mongoUri() });
    const errors = [];
    for (const session of sessions) session.on("error", (error) => errors.push(error));
    const played = Promise.all([playOut(views[0], 0), playOut(views[1], 1)]);
    await until(() => views[2].state.deckSize < 20);
    await server.restart();
    await played;
    await server.restart();
    const profiles = sessions.slice(0, 2).map(({ profile }) => profile.state);
    await until(() => profiles.every(({ games }) => games > 0));
    await assert.rejects(views[0].commands.pass(), { code: "GAME_OVER" });
    const { fool } = views[0].state;
    profiles.forEach(({ games, timesFool, rating }, seat) =>
      assert.deepEqual(
        [games, timesFool, rating],
        [1, Number(seat === fool), fool < 0 ? 1200 : seat === fool ? 1184 : 1216],
      ),
    );
    assert.deepEqual(errors, []);
  });
});
