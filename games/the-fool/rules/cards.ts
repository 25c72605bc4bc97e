/** A card is its own label: `"6♣"`, `"10♥"`, `"A♠"`. */
export type Card = string;

const SUITS = ["♣", "♦", "♠", "♥"];
const RANKS = ["6", "7", "8", "9", "10", "J", "Q", "K", "A"];

export const PACK: readonly Card[] = SUITS.flatMap((suit) => RANKS.map((rank) => rank + suit));

export const suitOf = (card: Card): string => card.slice(-1);
export const rankOf = (card: Card): string => card.slice(0, -1);

/** What a card is worth in this game: 0 to 8, and 9 to 17 for the suit of `trump`. */
export function worthOf(card: Card, trump: Card): number {
  return RANKS.indexOf(rankOf(card)) + (suitOf(card) === suitOf(trump) ? RANKS.length : 0);
}

export function beats(defence: Card, attack: Card, trump: Card): boolean {
  const mayAnswer = suitOf(defence) === suitOf(attack) || suitOf(defence) === suitOf(trump);
  return mayAnswer && worthOf(defence, trump) > worthOf(attack, trump);
}

/** A copy with the cheapest card first. */
export function byWorth(cards: readonly Card[], trump: Card): Card[] {
  return [...cards].sort(
    (a, b) => worthOf(a, trump) - worthOf(b, trump) || PACK.indexOf(a) - PACK.indexOf(b),
  );
}
