/** Holds each order, as the store has it, against the provider's ledger. */
import type { Deed } from "./bots.ts";
import { findLine, type DeadOrder, type Evidence, type Line } from "./evidence.ts";
import type { Finding } from "./findings.ts";
import { doneOf, failureOf, REFUSED } from "./game.ts";
import type { Call, Shipment } from "./provider.ts";

/** All that is known of one order. */
export interface OrderHistory {
  readonly id: string;
  /** What its stored command took from the buyer. It is missing if the command is not stored. */
  readonly paid: number | undefined;
  readonly done: Line | undefined;
  readonly failed: Line | undefined;
  readonly letters: readonly DeadOrder[];
  readonly calls: readonly Call[];
  readonly shipments: readonly Shipment[];
  readonly wasRefused: boolean;
}

function byId<Item extends { readonly id: string }>(items: readonly Item[]): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) groups.set(item.id, [...(groups.get(item.id) ?? []), item]);
  return groups;
}

/** Every order that a bot sent, the provider heard of, or a dead letter holds. */
export function orderHistories(evidence: Evidence): OrderHistory[] {
  const deeds = byId<Deed>(evidence.deeds.filter(({ command }) => command === "order"));
  const letters = byId(evidence.deadOrders);
  const calls = byId(evidence.provider.calls);
  const shipments = byId(evidence.provider.shipments);
  const refusals = byId(evidence.provider.refusals);
  return [...new Set([...deeds.keys(), ...calls.keys(), ...letters.keys()])].map((id) => {
    const buyer = deeds.get(id)?.[0]?.entity;
    const line = findLine(evidence, buyer, id);
    return {
      id,
      paid: line && -line.amount,
      done: findLine(evidence, buyer, doneOf(id)),
      failed: findLine(evidence, buyer, failureOf(id)),
      letters: letters.get(id) ?? [],
      calls: calls.get(id) ?? [],
      shipments: shipments.get(id) ?? [],
      wasRefused: refusals.has(id),
    };
  });
}

function* checkOrder(order: OrderHistory): Generator<Finding> {
  const { id, paid, done, failed, letters, calls, shipments, wasRefused } = order;
  const started = [...calls, ...letters];
  const stray = started.find(({ price }) => price !== paid);
  if (stray)
    yield ["unfounded", `order ${id} was started for ${stray.price} gold, and no such command is stored`];

  const keys = new Set(started.map(({ key }) => key));
  if (keys.size > 1) yield ["repeated", `order ${id} had ${keys.size} action ids`];
  if (shipments.length > 1) yield ["repeated", `order ${id} was shipped ${shipments.length} times`];

  const endings = [done, failed, ...letters].filter(Boolean).length;
  if (endings > 1)
    yield ["repeated", `order ${id} ended ${endings} times, by onDone, onFail or a dead letter`];
  if (endings === 0 && paid !== undefined)
    yield ["unanswered", `order ${id} has no answer and no dead letter`];

  if (done && !shipments.some(({ parcel }) => parcel === done.note))
    yield ["untrue", `onDone gave order ${id} the parcel ${done.note}, which was not shipped for it`];
  if (failed?.note === REFUSED && (!wasRefused || shipments.length > 0))
    yield ["untrue", `onFail said that order ${id} was refused, and the provider's ledger disagrees`];
  // These two codes say only that the attempts ran out, so the order may have been shipped.
  if (failed && ![REFUSED, "ACTION_FAILED", "ACTION_TIMEOUT"].includes(failed.note ?? ""))
    yield ["unanswered", `order ${id} failed with ${failed.note}`];
}

export function* checkOrders(evidence: Evidence): Generator<Finding> {
  for (const order of orderHistories(evidence)) yield* checkOrder(order);
}
