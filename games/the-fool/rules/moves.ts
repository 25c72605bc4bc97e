/**
 * A player's moves. They touch no hand but the mover's, which is why the mover's browser can predict them.
 * Nor does anything here skip a player who has no card to add: that would tell the others about the hand.
 */
import { beats, rankOf, type Card } from "./cards.ts";
import { NO_SEAT, type TableState, type TableView } from "./state.ts";

const MOST_ATTACKS = 6;

export type Move = { readonly kind: "play"; readonly card: Card } | { readonly kind: "take" | "pass" };

export const REFUSALS = {
  NOT_SEATED: "You are watching this game.",
  GAME_OVER: "The game is over.",
  NOT_YOUR_TURN: "It is not your turn.",
  NOT_IN_HAND: "You do not hold that card.",
  TOO_LOW: "Beat it with a higher card of its suit or a trump, or take.",
  RANK_NOT_ON_TABLE: "Add a rank that is on the table, or pass.",
  NOT_DEFENDING: "Only the defender can take.",
  CANNOT_PASS: "You must play a card, or take if you defend.",
} as const;

export type Refusal = keyof typeof REFUSALS;

export function cardsOf(pairs: TableView["pairs"]): Card[] {
  return pairs.flatMap(({ attack, defence }) => (defence ? [attack, defence] : [attack]));
}

/** Every seat once, clockwise from `first`. */
export function clockwise({ seats }: TableView, first: number): number[] {
  return seats.map((_seat, step) => (first + step) % seats.length);
}

export function seatOf({ seats }: TableView, playerId: string): number {
  return seats.findIndex(({ player }) => player === playerId);
}

export function isOver({ phase }: TableView): boolean {
  return phase === "over" || phase === "cancelled";
}

/** Why a seat may not make a move, if it may not. */
export function refusalOf(state: TableView, seat: number, move: Move): Refusal | undefined {
  if (seat === NO_SEAT) return "NOT_SEATED";
  if (isOver(state)) return "GAME_OVER";
  if (seat !== state.turn) return "NOT_YOUR_TURN";
  const { pairs, trump } = state;
  const defends = seat === state.defender;
  if (move.kind !== "play") {
    if (move.kind === "take") return defends ? undefined : "NOT_DEFENDING";
    return defends || pairs.length === 0 ? "CANNOT_PASS" : undefined;
  }
  if (!state.seats[seat]!.hand.includes(move.card)) return "NOT_IN_HAND";
  if (defends) return beats(move.card, pairs.at(-1)!.attack, trump) ? undefined : "TOO_LOW";
  const fits = pairs.length === 0 || cardsOf(pairs).some((card) => rankOf(card) === rankOf(move.card));
  return fits ? undefined : "RANK_NOT_ON_TABLE";
}

function endBout(state: TableState, taker: number): void {
  state.lastPairs = state.pairs.splice(0);
  state.taker = taker;
  state.turn = NO_SEAT;
  state.phase = "drawing";
}

/** Asks the next of `seats` who could add a card. With none left, the defender has held. */
function offerTo(state: TableState, seats: readonly number[]): void {
  const next = seats.find((seat) => seat !== state.defender && state.seats[seat]!.handSize > 0);
  if (next === undefined) endBout(state, NO_SEAT);
  else state.turn = next;
}

/** Makes a move that `refusalOf` allows, for the seat whose turn it is. */
export function makeMove(state: TableState, move: Move): void {
  const seat = state.seats[state.turn]!;
  const order = clockwise(state, state.attacker);
  state.deadline = 0;
  if (move.kind === "play") {
    seat.hand.splice(seat.hand.indexOf(move.card), 1);
    if (state.turn === state.defender) {
      state.pairs.at(-1)!.defence = move.card;
      offerTo(state, state.pairs.length < MOST_ATTACKS && seat.hand.length > 0 ? order : []);
    } else {
      state.pairs.push({ attack: move.card, defence: "" });
      state.turn = state.defender;
    }
  } else if (move.kind === "take") {
    seat.hand.push(...cardsOf(state.pairs));
    endBout(state, state.defender);
  } else {
    offerTo(state, order.slice(order.indexOf(state.turn) + 1));
  }
  seat.handSize = seat.hand.length;
}
