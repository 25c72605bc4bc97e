/**
 * A receipt keeps a message from running twice. It is needed only while somebody may still offer that message,
 * so the receiver drops it once the sender's stored outbox no longer has it. An old offer that arrives even
 * later is checked against that outbox too.
 */
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { isRecord } from "../../../shared/value.ts";
import type { Store } from "../../stores/store.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { Receipt } from "../entity/delivery-tables.ts";
import type { Log } from "../support/log.ts";
import { letterOf } from "./letter.ts";

const KEPT_RECEIPTS = 32;

/** Says of each id whether an entity's stored outbox has it: still `pending`, `failed`, or not at all. */
export type StoredOutbox = (id: string) => "pending" | "failed" | undefined;

export async function loadOutbox(
  store: Pick<Store, "loadField">,
  { type, key }: Address,
): Promise<StoredOutbox> {
  const outbox = await store.loadField({ type, key }, "outbox");
  return (id) => {
    const row = isRecord(outbox) && Object.hasOwn(outbox, id) && outbox[id];
    return isRecord(row) ? (row.failure ? "failed" : "pending") : undefined;
  };
}

export class ReceiptPruner {
  readonly #store: Pick<Store, "loadField">;
  readonly #log: Log;
  /**
   * The size that an inbox must pass to be pruned again. It rises with the look-ups that the last pruning made in vain,
   * or the receipts of many senders that are stuck would all be looked up anew at each message.
   */
  readonly #nextAt = new WeakMap<LiveEntity, number>();

  constructor(store: Pick<Store, "loadField">, log: Log) {
    this.#store = store;
    this.#log = log;
  }

  /** Drops old receipts that are no longer needed, so that the inbox stays small. */
  async prune(live: LiveEntity): Promise<void> {
    const { deliveries, id: entity } = live.data;
    const { inbox } = deliveries;
    if (inbox.rows.size <= (this.#nextAt.get(live) ?? KEPT_RECEIPTS * 2)) return;
    this.#nextAt.set(live, Infinity);
    try {
      const oldest = [...inbox.rows].sort((a, b) => a[1].sentAt - b[1].sentAt).slice(0, -KEPT_RECEIPTS);
      const senders = new Map<string, Promise<StoredOutbox>>();
      const outboxOf = (sender: Address): Promise<StoredOutbox> =>
        senders.get(idOf(sender)) ??
        senders.set(idOf(sender), loadOutbox(this.#store, sender)).get(idOf(sender))!;
      const needed = await Promise.all(oldest.map(([id, receipt]) => isNeeded(id, receipt, outboxOf)));
      const dropped = oldest.filter((_receipt, index) => !needed[index]);
      const run = (): void => {
        for (const [id, receipt] of dropped) {
          // A dead letter that was run again meanwhile has a new receipt.
          if (inbox.rows.get(id) !== receipt) continue;
          inbox.set(id, undefined);
          deliveries.inboxFloor = Math.max(deliveries.inboxFloor, receipt.sentAt);
        }
        // Dropping a receipt takes two look-ups at most.
        const inVain = Math.max(0, senders.size - 2 * dropped.length);
        this.#nextAt.set(live, (KEPT_RECEIPTS + inVain) * 2);
        live.record({}, true);
      };
      live.jobs.add({ run, fail: () => this.#nextAt.delete(live) });
    } catch (error) {
      this.#nextAt.delete(live);
      this.#log.warn({ err: error, entity }, "Receipts are kept until the store answers");
    }
  }
}

async function isNeeded(
  id: string,
  receipt: Receipt,
  outboxOf: (sender: Address) => Promise<StoredOutbox>,
): Promise<boolean> {
  const atSender = (await outboxOf(receipt))(id);
  if (receipt.failure) return atSender === "pending";
  // A sender that never heard the answer may have made a dead letter, which an operator could run again.
  // The letter is stored before the sender forgets the message, so looking in this order misses neither.
  return atSender !== undefined || (await outboxOf(letterOf(id, receipt)))(id) !== undefined;
}
