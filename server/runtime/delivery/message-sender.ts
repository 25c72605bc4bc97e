/**
 * The sender's half of durable one-way messages. A message is stored with the command that sent it, and is
 * offered until the receiver has stored a receipt for it together with its effects.
 */
import type { Clock } from "../../../shared/clock.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { Log } from "../support/log.ts";
import type { Offer } from "./message-receiver.ts";

export interface SenderParts {
  readonly clock: Clock;
  readonly log: Log;
  /** Takes messages to their receiver, on whichever process owns it. */
  offer(offer: Offer): Promise<unknown>;
}

const RETRY_MS = { first: 100, most: 5000 };
const BATCH = 100;

/** Delivers a loaded entity's stored messages, in order for each receiver. */
export class MessageSender {
  readonly #parts: SenderParts;
  readonly #live: LiveEntity;
  /** The receivers that have an offer under way. */
  readonly #busy = new Set<string>();
  #delay = RETRY_MS.first;
  #cancel: (() => void) | undefined;

  constructor(parts: SenderParts, live: LiveEntity) {
    this.#parts = parts;
    this.#live = live;
  }

  dispatch(): void {
    const { data, gone } = this.#live;
    if (gone) return this.#cancel?.();
    for (const { order } of data.deliveries.outbox.rows.values()) {
      if (!this.#busy.has(idOf(order))) void this.#deliver(order);
    }
  }

  async #deliver({ type, key }: Address): Promise<void> {
    const { clock, log, offer } = this.#parts;
    const live = this.#live;
    const { data } = live;
    const { outbox } = data.deliveries;
    const target = idOf({ type, key });
    this.#busy.add(target);
    try {
      // Only a stored message may leave: until then the command that sent it may never have happened.
      const messages = await live.observe(() =>
        [...outbox.rows]
          .filter(([, { order }]) => idOf(order) === target)
          .sort((a, b) => a[1].number - b[1].number)
          .slice(0, BATCH),
      );
      await offer({ type, key, from: { type: data.type, key: data.key }, messages });
      await live.locked(() => {
        for (const [id] of messages) outbox.set(id, undefined);
        live.record({}, true);
      });
      this.#delay = RETRY_MS.first;
    } catch (error) {
      if (live.gone) return;
      log.warn(
        { err: error, from: data.id, to: target },
        "A message was not delivered; it will be offered again",
      );
      this.#delay = Math.min(this.#delay * 2, RETRY_MS.most);
      await new Promise<void>((resume) => (this.#cancel = clock.after(this.#delay, resume)));
    }
    this.#busy.delete(target);
    this.dispatch();
  }
}
