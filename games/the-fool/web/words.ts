/** What the table says, to the eye and to a screen reader. */
import { isOver } from "../rules/moves.ts";
import { NO_SEAT, type TableView } from "../rules/state.ts";
import { cardName } from "./card.ts";
import { nameTag, type Child } from "./dom.ts";

export function promptOf(state: TableView, me: number): Child[] {
  const { phase, seats, turn, fool, pairs } = state;
  if (phase === "waiting") return ["Waiting for everyone to sit down…"];
  if (phase === "cancelled") return ["The game is off: too few players came."];
  if (phase === "drawing") return ["Drawing…"];
  if (phase === "over") {
    if (fool === NO_SEAT) return ["A draw: nobody is the Fool."];
    return fool === me ? ["You are the Fool!"] : [nameTag(seats[fool]!.name), " is the Fool!"];
  }
  const last = pairs.at(-1);
  if (turn !== me || seats[me]!.auto) {
    const doing = !last
      ? "attacks"
      : last.defence
        ? "may add a card"
        : `must beat the ${cardName(last.attack)}`;
    return [nameTag(seats[turn]!.name), ` ${doing}.`];
  }
  if (!last) return ["Your attack: play any card."];
  return last.defence
    ? [`Beaten by the ${cardName(last.defence)}. Add a card, or pass.`]
    : [`Beat the ${cardName(last.attack)}, or take.`];
}

export function roleOf(state: TableView, seat: number): string {
  if (state.phase === "waiting" || state.phase === "cancelled") return "";
  if (state.seats[seat]!.handSize === 0 && state.deckSize === 0) return "safe";
  if (isOver(state)) return "the Fool";
  return seat === state.attacker ? "attacks" : seat === state.defender ? "defends" : "";
}

export function lastBoutOf({ pairs, lastPairs, taker, seats }: TableView, me: number): Child[] {
  if (pairs.length > 0 || lastPairs.length === 0) return [];
  return taker === NO_SEAT
    ? ["All beaten"]
    : ["Taken by ", taker === me ? "you" : nameTag(seats[taker]!.name)];
}

export const count = (n: number, noun: string): string => `${n} ${noun}${n === 1 ? "" : "s"}`;
