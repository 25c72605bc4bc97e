/** Gold must be conserved: in each entity by its book, and in the world as a whole. */
import { START_GOLD } from "../game/game.ts";
import { stateOf } from "../world/documents.ts";
import { GIFTS } from "./deliveries.ts";
import type { Evidence } from "./evidence.ts";

const total = (items: readonly { readonly amount: number }[]): number =>
  items.reduce((sum, { amount }) => sum + amount, 0);

export function checkMoney({ world, books, trace, linesOf, lettersOf }: Evidence): void {
  const { database, provider } = world;
  const made = { start: books.size * START_GOLD, earned: 0, granted: 0, paidTwice: 0 };
  const found = { inEntities: 0, inLetters: 0, atProvider: 0 };
  for (const [entity, lines] of books) {
    const { gold } = stateOf(database.documents.get(entity)!);
    const granted = database.granted.get(entity) ?? 0;
    const expected = START_GOLD + granted + total(lines);
    if (gold !== expected)
      trace.problem(`${entity} has ${gold} gold. Its book and its edits make ${expected}.`, entity);
    made.earned += total(lines.filter(({ kind }) => kind === "work"));
    made.granted += granted;
    found.inEntities += gold;
    // A letter whose command has run after all holds no gold. Discarded letters count like those that wait.
    for (const { id } of lines.filter(
      ({ kind }) => kind === "send" || kind === "remind" || kind === "order",
    )) {
      if (linesOf(id, "receive").length === 0) found.inLetters += total(lettersOf(id, ...GIFTS, "ship"));
      if (linesOf(id, "refund").length === 0) found.inLetters += total(lettersOf(id, "refund"));
    }
  }
  for (const { call, amount, isShipped } of provider.orders.values()) {
    if (!isShipped) continue;
    found.atProvider += amount;
    // The manual warns of this case, and `checkDeliveries` allows it only if no attempt was answered.
    if (linesOf(call, "refund").length + lettersOf(call, "refund", "ship").length === 0) continue;
    made.paidTwice += amount;
    trace.count("action: shipped with no answer, and given up");
  }
  const sum = (parts: object): number => Object.values(parts).reduce((a: number, b: number) => a + b, 0);
  if (sum(made) === sum(found)) return;
  trace.problem(
    `${sum(made)} gold was made, ${JSON.stringify(made)}, and ${sum(found)} is there, ${JSON.stringify(found)}.`,
  );
}
