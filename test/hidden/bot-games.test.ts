import assert from "node:assert/strict";
import game from "../../games/the-fool/game.ts";
import { table } from "../../games/the-fool/entities/table.ts";
import { chooseMove } from "../../games/the-fool/rules/bot.ts";
import { PACK } from "../../games/the-fool/rules/cards.ts";
import { cardsOf } from "../../games/the-fool/rules/moves.ts";
import { internalCommand } from "../../server/runtime/commands/hooks.ts";
import { execute } from "../../shared/execute/execute.ts";
import { SERVER } from "../../shared/ids.ts";
import { createRandom, resumeStream } from "../../shared/random.ts";
import { mix } from "../../shared/state/hash.ts";
import { project } from "../../shared/state/hidden.ts";
import { Replica } from "../../shared/state/replica.ts";
import { initialState } from "../../shared/state/shape.ts";

const SORTED = PACK.toSorted().join();
const streamOf = (seed) => resumeStream([1, 2, 3, 4].map((part) => mix(seed, part)));

/** A table on the executor alone, with seeded secret randomness. */
function openTable(seed, people, seats) {
  const replica = new Replica(table.shape, initialState(table.shape));
  const { state } = replica;
  const { draw } = streamOf(seed);
  const sent = [];
  const config = { turnMs: 1, botMs: 1, arrivalMs: 1 };
  const apply = (command, args, playerId = SERVER) => {
    const invocation = { game, command, args, playerId, now: 1, config, outside: draw };
    const execution = execute({ entity: table, key: "t", replica }, invocation);
    assert.equal(execution.status, "done", `seed ${seed}: ${execution.error}`);
    replica.apply(execution.effects[0].changes);
    sent.push(...execution.effects[0].outgoing.map(({ order }) => order));
    return execution;
  };
  const run = (name, args?, playerId?) => {
    const execution = apply(table.commands[name] ?? internalCommand(table, name), args, playerId);
    for (const [trigger, { when }] of Object.entries(table.options.triggers))
      if (when({ state })) apply(internalCommand(table, `@trigger.${trigger}`));
    return execution;
  };
  const players = [..."abcd"]
    .slice(0, seats)
    .map((id, n) => ({ id, name: id, rating: 1200, bot: n >= people }));
  run("open", { players, via: "table", announce: table.ref("t").bind("pass") });
  for (const { id } of players.slice(0, people)) run("@onJoin", undefined, id);
  return { state, run, sent };
}

function assertAllCards({ seats, deck, deckSize, discarded, pairs }, seed) {
  const cards = [...seats.flatMap(({ hand }) => hand), ...deck, ...discarded, ...cardsOf(pairs)];
  assert.equal(cards.sort().join(), SORTED, `seed ${seed}`);
  assert.ok(deckSize === deck.length && seats.every(({ hand, handSize }) => hand.length === handSize));
}

describe("The Fool between bots", () => {
  it("ends 1,000 seeded games with 36 cards accounted for after every move @slow", () => {
    const endings = new Set();
    for (let seed = 0; seed < 1000; seed++) {
      // A table needs one player. This one never moves, so the bot plays that seat too.
      const { state, run } = openTable(seed, 1, 2 + (seed % 3));
      for (let moves = 0; state.phase !== "over"; moves++) {
        assert.ok(moves < 1000, `seed ${seed} does not end`);
        run("timeUp");
        assertAllCards(state, seed);
      }
      const holders = state.seats.flatMap(({ hand }, seat) => (hand.length > 0 ? [seat] : []));
      assert.deepEqual([state.deckSize, holders], [0, state.fool < 0 ? [] : [state.fool]], `seed ${seed}`);
      endings.add(state.fool);
    }
    assert.deepEqual([...endings].sort(), [-1, 0, 1, 2, 3]);
  }).timeout(300_000);

  it("needs only a seat's own view to choose and to make its moves, and sends each player one result", () => {
    for (let seed = 0; seed < 30; seed++) {
      const players = [..."abcd"].slice(0, 2 + (seed % 3));
      const { state, run, sent } = openTable(seed, players.length, players.length);
      for (let step = 0; state.phase !== "over"; step++) {
        const { player } = state.seats[state.turn];
        const choose = (view) => chooseMove(view, createRandom(streamOf(step).draw));
        const { kind, ...args } = choose(project(table.shape, state, player));
        assert.deepEqual({ kind, ...args }, choose(state));
        assert.equal(run(kind, args, player).usedHidden, false);
      }
      const results = sent.filter(({ name }) => name === "finished");
      assert.deepEqual(
        results.map(({ key }) => key),
        players,
      );
      assert.equal(
        results.reduce((sum, { args }) => sum + args.points, 0),
        0,
      );
    }
  });
});
