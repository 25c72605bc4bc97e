/** A confirmed offer is either taken by its receiver or given back by `onRefused`, and never both. */
import { findLine, type Evidence } from "./evidence.ts";
import type { Finding } from "./findings.ts";
import { receiptOf, refundOf } from "./game.ts";

export function* checkOffers(evidence: Evidence): Generator<Finding> {
  for (const { id, command, entity, payee, amount } of evidence.deeds) {
    if (command !== "offer" || amount === undefined) continue;
    const taken = findLine(evidence, payee, receiptOf(id));
    const givenBack = findLine(evidence, entity, refundOf(id));
    if (taken && givenBack) yield ["untrue", `${entity}: onRefused ran for offer ${id}, which was taken`];
    else if ((taken ?? givenBack)?.amount !== -amount)
      yield ["lost", `${entity}: the ${-amount} gold of offer ${id} were neither taken nor given back`];
  }
}
