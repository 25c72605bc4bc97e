/** Draws one table from the state that this player has, and turns clicks into commands. */
import type { Handle, Session } from "metaroom/client";
import type { table } from "../entities/table.ts";
import type game from "../game.ts";
import { byWorth } from "../rules/cards.ts";
import { clockwise, isOver, refusalOf, REFUSALS, seatOf, type Move } from "../rules/moves.ts";
import type { TableView } from "../rules/state.ts";
import { cardBack, cardFace, cardName, suitName } from "./card.ts";
import { byId, element, keepingFocus, nameTag, notify, setText, showList } from "./dom.ts";
import { count, lastBoutOf, promptOf, roleOf } from "./words.ts";

const BACKS_SHOWN = 10;

function drawSeats(state: TableView, me: number): void {
  const others = clockwise(state, me + 1).filter((seat) => seat !== me);
  const items = others.map((seat) => {
    const { name, handSize, player, auto } = state.seats[seat]!;
    const isAway = player && !isOver(state) && (auto || !state.connected.includes(player));
    const notes = [count(handSize, "card"), roleOf(state, seat), isAway && "away"];
    return { seat, name, handSize, notes: notes.filter(Boolean).join(" · "), moves: seat === state.turn };
  });
  showList("seats", items, ({ name, handSize, notes, moves }) => {
    const backs = element(
      "span",
      "backs",
      ...Array.from({ length: Math.min(handSize, BACKS_SHOWN) }, cardBack),
    );
    return element("li", moves ? "moves" : "", backs, nameTag(name, "name"), element("span", "", notes));
  });
}

function drawMiddle(state: TableView, me: number): void {
  const { deckSize, trump, pairs, lastPairs } = state;
  const deck = byId("deck");
  deck.hidden = !trump;
  if (trump) {
    const caption = element("span", "caption", `${deckSize} left · ${suitName(trump)}`);
    deck.replaceChildren(cardFace(trump), ...(deckSize > 1 ? [cardBack()] : []), caption);
    deck.classList.toggle("empty", deckSize === 0);
    deck.setAttribute("aria-label", `${count(deckSize, "card")} in the deck. Trump: ${cardName(trump)}.`);
  }
  const last = lastBoutOf(state, me);
  setText("last", ...last);
  byId("pairs").classList.toggle("past", last.length > 0);
  showList("pairs", last.length > 0 ? lastPairs : pairs, ({ attack, defence }) =>
    element("li", "", cardFace(attack), ...(defence ? [cardFace(defence)] : [])),
  );
}

function drawHand(state: TableView, me: number, attempt: (move: Move) => void): void {
  const cards = byWorth(state.seats[me]?.hand ?? [], state.trump);
  const hand = byId("hand");
  const buttons = (): HTMLElement[] => [...hand.children] as HTMLElement[];
  const focused = buttons().indexOf(document.activeElement as HTMLElement);
  showList("hand", cards, (card) =>
    Object.assign(cardFace(card, "button"), { onclick: () => attempt({ kind: "play", card }) }),
  );
  hand.classList.toggle("moves", me >= 0 && me === state.turn);
  // Not `disabled`: a card that cannot be played can still be read, and says why when it is tried.
  buttons().forEach((button, index) =>
    button.setAttribute(
      "aria-disabled",
      String(!!refusalOf(state, me, { kind: "play", card: cards[index]! })),
    ),
  );
  if (focused >= 0 && !hand.contains(document.activeElement))
    buttons()[Math.min(focused, cards.length - 1)]?.focus();
}

function moveFocus({ key, target }: KeyboardEvent): void {
  const { previousElementSibling, nextElementSibling } = target as HTMLElement;
  const next =
    key === "ArrowLeft" ? previousElementSibling : key === "ArrowRight" ? nextElementSibling : null;
  (next as HTMLElement | null)?.focus();
}

/** Returns the function that ends it. Once that has resolved, the handle can be closed. */
export function showTable(session: Session<typeof game>, view: Handle<typeof table>): () => Promise<void> {
  const { state, commands } = view;
  const mySeat = (): number => seatOf(state, session.playerId);
  const otherMove = (): Move => ({ kind: mySeat() === state.defender ? "take" : "pass" });
  const isPlaying = (): boolean => mySeat() >= 0 && !isOver(state);

  function attempt(move: Move): void {
    const refusal = refusalOf(state, mySeat(), move);
    notify({ message: refusal ? REFUSALS[refusal] : "" });
    if (refusal) return;
    void (move.kind === "play" ? commands.play({ card: move.card }) : commands[move.kind]());
  }

  function drawClock(): void {
    const runs = state.deadline > 0 && state.seats[state.turn]?.auto === false;
    setText("clock", runs ? String(Math.max(0, Math.ceil((state.deadline - session.now) / 1000))) : "");
  }

  function draw(): void {
    const me = mySeat();
    drawSeats(state, me);
    drawMiddle(state, me);
    drawHand(state, me, attempt);
    drawClock();
    setText("prompt", ...promptOf(state, me));
    setText("act", otherMove().kind === "take" ? "Take" : "Pass");
    setText("leave", isPlaying() ? "Leave to a bot" : "Back to the lobby");
    byId("act").setAttribute("aria-disabled", String(!!refusalOf(state, me, otherMove())));
    byId("act").hidden = !isPlaying();
    byId("back").hidden = !isPlaying() || !state.seats[me]!.auto;
    byId("table").classList.toggle("over", isOver(state));
  }

  byId("hand").onkeydown = moveFocus;
  byId("act").onclick = () => attempt(otherMove());
  byId("back").onclick = () => void commands.setAuto({ auto: false });
  let handingOver: Promise<void> | undefined;
  byId("leave").onclick = () => {
    if (isPlaying()) handingOver = commands.setAuto({ auto: true }).catch(notify);
    if (session.profile.state.table === view.key) void session.profile.commands.standUp();
    location.hash = "";
  };
  const stop = view.onChange(() => keepingFocus(draw));
  const timer = setInterval(drawClock, 250);
  draw();
  return async () => {
    stop();
    clearInterval(timer);
    // Closing the handle while offline would withdraw the command, and the others would wait out the clock.
    await handingOver;
  };
}
