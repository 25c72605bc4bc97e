import { rankOf, suitOf, type Card } from "../rules/cards.ts";
import { element } from "./dom.ts";

const WORDS: Record<string, string> = {
  J: "jack",
  Q: "queen",
  K: "king",
  A: "ace",
  "♣": "clubs",
  "♦": "diamonds",
  "♠": "spades",
  "♥": "hearts",
};

/** Without this selector, phones draw the suits as emoji. */
const AS_TEXT = "\uFE0E";

export const suitName = (card: Card): string => WORDS[suitOf(card)]!;
export const cardName = (card: Card): string => `${WORDS[rankOf(card)] ?? rankOf(card)} of ${suitName(card)}`;

/** The style sheet draws it, since it is part of the card's picture. The card's only text is its label. */
function mark(className: string, sign: string, ...children: HTMLElement[]): HTMLElement {
  const made = element("span", className, ...children);
  made.dataset.sign = sign;
  return made;
}

export function cardFace(card: Card, tag: "span" | "button" = "span"): HTMLElement {
  const suit = suitOf(card) + AS_TEXT;
  const corner = mark("corner", rankOf(card), mark("", suit));
  const face = element(tag, `card ${suitName(card)}`, corner, mark("pip", suit));
  if (tag === "span") face.setAttribute("role", "img");
  face.setAttribute("aria-label", cardName(card));
  return face;
}

export const cardBack = (): HTMLElement => element("span", "card back");
