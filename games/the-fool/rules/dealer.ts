/** What only the server can do, since it takes the deck. */
import type { Random } from "metaroom";
import { PACK } from "./cards.ts";
import { cardsOf, clockwise } from "./moves.ts";
import { NO_SEAT, type TableState } from "./state.ts";

const HAND_SIZE = 6;

function refill(state: TableState, order: readonly number[]): void {
  for (const index of order) {
    const seat = state.seats[index]!;
    while (seat.hand.length < HAND_SIZE && state.deck.length > 0) seat.hand.push(state.deck.pop()!);
    seat.handSize = seat.hand.length;
  }
  state.deckSize = state.deck.length;
}

/** The first two seats from `first` on that hold cards fight the next bout. With fewer, the game is over. */
function openBout(state: TableState, first: number): void {
  const [attacker, defender] = clockwise(state, first).filter((seat) => state.seats[seat]!.handSize > 0);
  if (attacker === undefined || defender === undefined) {
    state.phase = "over";
    state.fool = attacker ?? NO_SEAT;
  } else {
    state.phase = "playing";
    state.attacker = state.turn = attacker;
    state.defender = defender;
  }
}

/** The first attacker is drawn by lot. The custom of the lowest trump would give a card away. */
export function deal(state: TableState, random: Random): void {
  state.deck = random.shuffle(PACK);
  state.trump = state.deck[0]!;
  refill(state, clockwise(state, 0));
  openBout(state, random.int(0, state.seats.length - 1));
}

/** After a bout: the attacker draws first and the defender last, who attacks next unless they took. */
export function draw(state: TableState): void {
  const { attacker, defender, taker } = state;
  if (taker === NO_SEAT) state.discarded.push(...cardsOf(state.lastPairs));
  refill(state, [...clockwise(state, attacker).filter((seat) => seat !== defender), defender]);
  openBout(state, taker === NO_SEAT ? defender : defender + 1);
}
