import type { Random } from "metaroom";
import { byWorth, worthOf } from "./cards.ts";
import { refusalOf, type Move } from "./moves.ts";
import type { TableView } from "./state.ts";

/** While there are cards to draw, it adds nothing above a jack and keeps its trumps. */
const CHEAP = 5;
/** Three players who always lead their cheapest card can hand the same cards round for ever. */
const WHIM = 0.15;

/** A move for the seat whose turn it is. It reads that seat's hand and what is public, so it also runs in a client. */
export function chooseMove(state: TableView, random: Pick<Random, "chance" | "pick">): Move {
  const { turn, trump, deckSize } = state;
  const playable = byWorth(state.seats[turn]!.hand, trump).filter(
    (card) => !refusalOf(state, turn, { kind: "play", card }),
  );
  const [card] = playable;
  if (turn === state.defender) return card ? { kind: "play", card } : { kind: "take" };
  if (state.pairs.length === 0)
    return { kind: "play", card: deckSize === 0 && random.chance(WHIM) ? random.pick(playable) : card! };
  return card && (deckSize === 0 || worthOf(card, trump) <= CHEAP)
    ? { kind: "play", card }
    : { kind: "pass" };
}
