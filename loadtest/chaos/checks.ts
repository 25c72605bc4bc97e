/** The audit's checks. Each is a pure function of the evidence. */
import { checkDeploy } from "./check-deploy.ts";
import { checkGold } from "./check-gold.ts";
import { checkLedgers } from "./check-ledgers.ts";
import { checkOffers } from "./check-offers.ts";
import { checkOrders } from "./check-orders.ts";
import type { Evidence } from "./evidence.ts";
import { noFindings, type Findings } from "./findings.ts";

export function compare(evidence: Evidence): Findings {
  const findings = noFindings();
  for (const check of [checkLedgers, checkOffers, checkOrders, checkGold, checkDeploy])
    for (const [kind, description] of check(evidence)) findings[kind].push(description);
  return findings;
}
