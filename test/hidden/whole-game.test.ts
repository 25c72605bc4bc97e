import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { mock } from "node:test";
import { defineGame } from "metaroom";
import { z } from "zod";
import fool from "../../games/the-fool/game.ts";
import { table } from "../../games/the-fool/entities/table.ts";
import { chooseMove } from "../../games/the-fool/rules/bot.ts";
import { PACK } from "../../games/the-fool/rules/cards.ts";
import { meet } from "../../games/the-fool/test/meet.ts";
import { createRandom, resumeStream } from "../../shared/random.ts";
import { logIn, StockRoom } from "../rooms/stock-client.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { patientClock } from "../support/clocks.ts";
import { join, serve } from "../support/server.ts";
import { inStore } from "../support/stored.ts";
import { until } from "../support/until.ts";
import { wiretap } from "./wiretap.ts";

const seeded = () => createRandom(resumeStream([2026, 36, 6, 99]).draw);
const DECK = seeded().shuffle(PACK);
const deviceKey = (name) => `the device of ${name}`;
const config = { turnMs: 3_600_000, arrivalMs: 3_600_000 };

/** The Fool with a deck of the test's choosing, and with `leak` as a fault in its rules. */
function rigged(leak?) {
  const rig = ({ state }, deck) => {
    for (const seat of state.seats) seat.hand = deck.splice(-6).reverse();
    Object.assign(state, { deck, trump: deck[0], attacker: 0, turn: 0, defender: 1 });
  };
  const entity = table.extend({
    commands: (command) => ({
      rig: command({ serverOnly: true, args: z.array(z.string()), run: rig }),
      mark: command({ mode: "serverPatch", run: (context) => void leak?.(context) }),
    }),
  });
  const entities = [...fool.entities.values()].map((other) => (other === table ? entity : other));
  return { entity, game: defineGame({ name: fool.name, profile: fool.profile, entities }) };
}

/** A stored table, so that games which start from copies of it share their ids and public random stream. */
async function storeTable() {
  const server = await serve(fool, { config });
  const sessions = await Promise.all(
    ["Ann", "Bob"].map((name) => join(fool, server, { deviceKey: deviceKey(name) })),
  );
  const key = await meet(sessions);
  for (const session of sessions) await session.entity(table.ref(key)).subscribe();
  await until(() => sessions.every(({ profile }) => profile.state.table));
  const load = () =>
    inStore({ game: fool.name, dataDir: server.dataDir }, (store) => store.load({ type: "table", key }));
  await until(async () => Object.keys((await load()).outbox).length === 0);
  await Promise.all(sessions.map((session) => session.close()));
  await server.close();
  return { key, dataDir: server.dataDir };
}

/**
 * Ann plays Bob, who is watched along with two spectators. After each move, the cards that a
 * wiretap has seen too early go into `leaked`. `script` gives the moves; otherwise the bot chooses.
 */
async function playGame({ from, deck = DECK, script = [], leak }) {
  const { game, entity } = rigged(leak);
  const dataDir = tempDir();
  cpSync(from.dataDir, dataDir, { recursive: true });
  const server = await serve(game, { dataDir, config });
  const stored = server.entity(entity.ref(from.key));
  await stored.commands.rig(deck);
  const taps = { bob: await wiretap(server), json: await wiretap(server), stock: await wiretap(server) };
  // With a patient clock the SDK sends no pings and never reconnects, so the recordings can be compared.
  const watch = async (via, name, encoding?) => {
    const options = { deviceKey: deviceKey(name), encoding, clock: patientClock(), transport: "websocket" };
    const view = await (await join(game, via, options)).entity(entity.ref(from.key)).subscribe();
    // The write of `onJoin` follows the welcome. Until it is stored, it could share a revision with the next join.
    await stored.read();
    return view;
  };
  const views = [
    await watch(server, "Ann"),
    await watch(taps.bob, "Bob"),
    await watch(taps.json, "Cy", "json"),
  ];
  const stock = await StockRoom.join(
    (await logIn(taps.stock.url, deviceKey("Di"))).client,
    "table",
    from.key,
  );
  afterTest(() => stock.room.connection.close());

  const random = seeded();
  const [shown, bobs, leaked, moves] = [new Set([deck[0]]), new Set(), new Set(), []];
  /** When Ann first held each card. */
  const drawn = new Map();
  for (;;) {
    const state = await stored.read();
    if (state.phase === "over") {
      // No more answers: their revision would race with the table's note that its results were delivered.
      await until(() => [...views, stock].every((view) => view.state.phase === "over"));
    } else {
      // An answer comes after all that was sent before it.
      for (const view of views) await view.commands.mark();
      await stock.command("mark");
    }
    for (const card of state.seats[0].hand)
      if (!shown.has(card) && !drawn.has(card)) drawn.set(card, moves.length);
    for (const card of state.seats[1].hand) bobs.add(card);
    for (const [name, tap] of Object.entries(taps)) {
      const known = PACK.filter((card) => shown.has(card) || (name === "bob" && bobs.has(card)));
      const found = tap.find(PACK, entity);
      assert.deepEqual(
        known.filter((card) => !found.includes(card)),
        [],
        "the wiretap misses cards",
      );
      for (const card of found) if (!known.includes(card)) leaked.add(`${name} ${card}`);
    }
    if (state.phase === "over") break;
    const { kind, card } = (moves[moves.length] = script[moves.length] ?? chooseMove(state, random));
    await views[state.turn].commands[kind](card && { card });
    shown.add(card);
  }
  const sent = Object.values(taps).map((tap) => tap.rooms("table")[0]);
  await server.close();
  return { moves, drawn, leaked: [...leaked], sent };
}

/** The deck in which Ann gets the same cards in another order, each still in time for her to play it. */
function twinDeck({ moves, drawn }) {
  const playedAt = (card) => (moves.findIndex((move) => move.card === card) + 1 || Infinity) - 1;
  const slots = [...drawn.keys()].toSorted((a, b) => drawn.get(a) - drawn.get(b));
  const cards = slots.toSorted((a, b) => playedAt(a) - playedAt(b) || 0);
  const sixOf = (list) => list.slice(0, 6).sort();
  assert.notDeepEqual(sixOf(cards), sixOf(slots), "Ann's first hand is the same");
  return DECK.map((card) => cards[slots.indexOf(card)] ?? card);
}

describe("a whole game of The Fool, as an opponent and two spectators receive it", () => {
  // With the clock stopped, nothing in a room's messages may differ between two games.
  beforeEach(() => {
    const now = Date.now();
    const stopped = mock.method(Date, "now", () => now);
    afterTest(() => stopped.mock.restore());
  });

  it("holds no hidden card, and is the same to the byte when only hidden cards differ", async () => {
    const from = await storeTable();
    const first = await playGame({ from });
    const second = await playGame({ from, deck: twinDeck(first), script: first.moves });
    assert.ok(
      first.moves.length > 30 && first.sent.every((messages) => messages.length > first.moves.length),
    );
    assert.deepEqual([first.leaked, second.leaked], [[], []]);
    assert.deepEqual(second.sent, first.sent);
  });

  it("is caught by the search when the rules show a card @slow", async () => {
    const leak = ({ state, emit }) => state.deckSize === 24 && emit("peek", state.deck[1]);
    const { leaked } = await playGame({ from: await storeTable(), leak });
    assert.deepEqual(
      leaked.sort(),
      ["bob", "json", "stock"].map((name) => `${name} ${DECK[1]}`),
    );
  });

  it("is caught by the comparison when the rules give a hint that names no card @slow", async () => {
    const leak = ({ state, emit }) =>
      emit("hint", state.seats[0].hand.map((card) => PACK.indexOf(card)).sort());
    const from = await storeTable();
    const first = await playGame({ from, leak });
    const second = await playGame({ from, leak, deck: twinDeck(first), script: first.moves });
    assert.deepEqual(first.leaked, []);
    first.sent.forEach((messages, tap) => assert.notDeepEqual(second.sent[tap], messages));
  });
});
