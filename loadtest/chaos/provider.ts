/** A shop on loopback that the game's action calls. It is unreliable, but acts only once for each key. */
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import type { Order } from "./game.ts";
import { seeded } from "./seeded.ts";

/** One request that reached the provider. */
export interface Call extends Order {
  /** The idempotency key, which is the action's id. */
  readonly key: string;
}

export interface Shipment extends Call {
  readonly parcel: string;
}

/** The provider's own record, which no fault touches. */
export interface ProviderLedger {
  readonly calls: Call[];
  readonly shipments: Shipment[];
  readonly refusals: Call[];
}

export interface Provider {
  readonly url: string;
  readonly ledger: ProviderLedger;
  close(): void;
}

/**
 * - `answer`: ships, unless it has done so for this key, and answers with the parcel.
 * - `refuse`: answers 409, as it then does whenever this key comes again.
 * - `fail`: answers 503 and does nothing.
 * - `hang`: does nothing and never answers.
 * - `lose answer`: ships like `answer`, and closes the connection instead of saying so.
 */
export type Conduct = "answer" | "refuse" | "fail" | "hang" | "lose answer";

/** Chooses what to do with a call, given how many calls for the same order came before it. */
export type Plan = (call: Call, earlier: number) => Conduct;

const TROUBLES = ["fail", "hang", "lose answer"] as const;

/** Some orders meet trouble in every call, so that their attempts run out. The rest meet it now and then. */
export function seededPlan(seed: number): Plan {
  return ({ id }, earlier) => {
    const order = seeded(`${seed} order ${id}`);
    const call = seeded(`${seed} order ${id} call ${earlier}`);
    if (order.chance(0.06)) return order.pick(TROUBLES);
    if (call.chance(0.3)) return call.pick(TROUBLES);
    return order.chance(0.15) ? "refuse" : "answer";
  };
}

export async function startProvider(plan: Plan): Promise<Provider> {
  const ledger: ProviderLedger = { calls: [], shipments: [], refusals: [] };
  const callCounts = new Map<string, number>();
  /** The parcel for each key that is settled, or `null` if it was refused. */
  const settled = new Map<string, string | null>();

  function settle(call: Call, refuses: boolean): string | null {
    if (settled.has(call.key)) return settled.get(call.key) ?? null;
    const parcel = refuses ? null : randomUUID().slice(0, 8);
    settled.set(call.key, parcel);
    if (parcel === null) ledger.refusals.push(call);
    else ledger.shipments.push({ ...call, parcel });
    return parcel;
  }

  function serve(call: Call, response: ServerResponse): void {
    const earlier = callCounts.get(call.id) ?? 0;
    callCounts.set(call.id, earlier + 1);
    ledger.calls.push(call);
    const conduct = plan(call, earlier);
    if (conduct === "hang") return;
    if (conduct === "fail") return void response.writeHead(503).end();
    const parcel = settle(call, conduct === "refuse");
    if (conduct === "lose answer") response.destroy();
    else response.writeHead(parcel === null ? 409 : 200).end(parcel);
  }

  const server = createServer((request, response) => {
    json(request).then(
      (call) => serve(call as Call, response),
      // The caller died in the middle of its request.
      () => response.destroy(),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    ledger,
    close: () => server.close().closeAllConnections(),
  };
}
