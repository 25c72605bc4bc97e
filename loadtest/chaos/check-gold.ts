/** Gold comes only from `work` and `dig`, and leaves only by orders. Everything else moves it about. */
import { orderHistories } from "./check-orders.ts";
import type { Evidence } from "./evidence.ts";
import type { Finding } from "./findings.ts";
import { REFUSED, START_GOLD } from "./game.ts";

const sum = (amounts: readonly number[]): number => amounts.reduce((total, amount) => total + amount, 0);

export function* checkGold(evidence: Evidence): Generator<Finding> {
  const { accounts, deeds, provider } = evidence;
  const earnings = deeds.filter(({ command }) => command === "work" || command === "dig");
  const issued = accounts.size * START_GOLD + sum(earnings.map(({ amount = 0 }) => amount));

  const held = sum([...accounts.values()].map(({ gold }) => gold));
  const spent = sum(provider.shipments.map(({ price }) => price));
  // The game refunds only a refusal. An operator would have to settle these orders.
  const unsettled = orderHistories(evidence).filter(
    ({ shipments, letters, failed }) =>
      shipments.length === 0 && (letters.length > 0 || (failed && failed.note !== REFUSED)),
  );
  const owed = sum(unsettled.map(({ paid = 0 }) => paid));

  if (held + spent + owed !== issued)
    yield [
      "unbalanced",
      `${issued} gold were issued, but the accounts hold ${held}, the provider took ${spent} and ${owed} are owed`,
    ];
}
