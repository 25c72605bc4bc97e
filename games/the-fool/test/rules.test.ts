import assert from "node:assert/strict";
import { beats } from "../rules/cards.ts";
import { draw } from "../rules/dealer.ts";
import { makeMove, refusalOf } from "../rules/moves.ts";
import { pointsOf } from "../rules/points.ts";
import { NO_SEAT } from "../rules/state.ts";

const cards = (text) => text.split(" ").filter(Boolean);

/** Seat 0 attacks seat 1; spades are trumps. The deck is given bottom first. */
function position(hands, deck = "") {
  const seats = hands
    .map(cards)
    .map((hand, n) => ({ player: `p${n}`, rating: 1200, hand, handSize: hand.length }));
  const bout = { pairs: [], lastPairs: [], attacker: 0, defender: 1, turn: 0 };
  return { phase: "playing", seats, deck: cards(deck), discarded: [], trump: "6♠", ...bout };
}

const moveOf = (word) => (["take", "pass"].includes(word) ? { kind: word } : { kind: "play", card: word });
const refusal = (state, word, seat = state.turn) => refusalOf(state, seat, moveOf(word));

function play(state, moves) {
  for (const word of cards(moves)) {
    assert.equal(refusal(state, word), undefined, word);
    makeMove(state, moveOf(word));
    if (state.phase === "drawing") draw(state);
  }
  return state;
}

describe("The Fool's rules", () => {
  it("beats with a higher card of the suit, or a trump against another suit", () => {
    const answers = (attack) => cards("7♥ 10♥ A♥ A♦ 7♠ Q♠").filter((card) => beats(card, attack, "6♠"));
    assert.deepEqual(answers("9♥"), cards("10♥ A♥ 7♠ Q♠"));
    assert.deepEqual(answers("9♠"), ["Q♠"]);
  });

  it("names each move that is not allowed", () => {
    const state = position(["7♥ 8♦ K♣", "6♥ 8♥ A♣"]);
    assert.equal(refusal(state, "7♥", NO_SEAT), "NOT_SEATED");
    assert.equal(refusal(state, "8♥", 1), "NOT_YOUR_TURN");
    assert.equal(refusal(state, "8♥"), "NOT_IN_HAND");
    assert.equal(refusal(state, "pass"), "CANNOT_PASS");
    assert.equal(refusal(state, "take"), "NOT_DEFENDING");
    play(state, "7♥");
    assert.equal(refusal(state, "6♥"), "TOO_LOW");
    assert.equal(refusal(state, "pass"), "CANNOT_PASS");
    play(state, "8♥");
    assert.equal(refusal(state, "K♣"), "RANK_NOT_ON_TABLE");
    assert.equal(refusal(state, "8♦"), undefined);
  });

  it("asks everyone again after each added card, and lets a defender who held attack", () => {
    const state = play(position(["7♥ 9♦ A♣", "8♥ 9♣ K♦ K♣", "8♣ A♦"]), "7♥ 8♥ pass 8♣ 9♣");
    assert.equal(state.turn, 0);
    play(state, "9♦ K♦ pass pass");
    assert.deepEqual([state.attacker, state.defender, state.discarded.length], [1, 2, 6]);
  });

  it("gives a defender who takes the whole table, and skips them", () => {
    const state = play(position(["7♥ 8♦ A♣", "8♥ 6♣", "A♦"]), "7♥ 8♥ 8♦ take");
    assert.deepEqual(state.seats[1].hand, cards("6♣ 7♥ 8♥ 8♦"));
    assert.deepEqual([state.attacker, state.defender], [2, 0]);
  });

  it("ends a bout after six attacks", () => {
    const state = position(["6♥ 6♦ 6♣ 8♥ 8♦ 8♣ 9♠", "7♥ 7♦ 8♠ 9♥ 9♦ 9♣ A♠"]);
    play(state, "6♥ 7♥ 6♦ 7♦ 6♣ 8♠ 8♥ 9♥ 8♦ 9♦ 8♣ 9♣");
    assert.deepEqual([state.discarded.length, state.attacker], [12, 1]);
  });

  it("ends a bout when the defender has no card left, who is then out", () => {
    const state = play(position(["7♥ 7♦", "8♥", "8♦"]), "7♥ 8♥");
    assert.deepEqual([state.pairs.length, state.attacker, state.defender], [0, 2, 0]);
  });

  it("refills the attacker first and the defender last, who gets the trump card", () => {
    const hands = ["7♥ 6♦ 7♦ 9♦ 10♦ J♦", "8♥ 6♣ 7♣ 8♣ 9♣", "9♥ 10♥ J♥ Q♥ K♥"];
    const state = play(position(hands, "6♠ A♦ A♣"), "7♥ 8♥ pass pass");
    assert.deepEqual(
      state.seats.map(({ hand }) => hand.at(-1)),
      cards("A♣ 6♠ A♦"),
    );
    assert.deepEqual([state.deckSize, ...state.seats.map((seat) => seat.handSize)], [0, 6, 5, 6]);
  });

  it("makes the last holder of cards the Fool, who pays the points, and nobody in a draw", () => {
    const lost = play(position(["7♥", "6♥", ""]), "7♥ take");
    assert.deepEqual([lost.phase, lost.fool, pointsOf(lost)], ["over", 1, [16, -32, 16]]);
    assert.equal(refusal(lost, "6♥", 1), "GAME_OVER");
    const drawn = play(position(["7♥", "8♥"]), "7♥ 8♥");
    assert.deepEqual([drawn.phase, drawn.fool, pointsOf(drawn)], ["over", NO_SEAT, [0, 0]]);
  });
});
