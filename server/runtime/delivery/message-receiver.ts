/** The receiver's half of messages. A receipt is stored with a message's effects, so a repeat does nothing. */
import type { Address } from "../../../shared/define/refs.ts";
import { hasCode, MetaroomError } from "../../../shared/errors.ts";
import { isRecord } from "../../../shared/value.ts";
import type { Store } from "../../stores/store.ts";
import type { Incidents } from "../commands/incidents.ts";
import type { CommandResult } from "../commands/request.ts";
import type { CommandRunner } from "../commands/runner.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { Message, Receipt } from "../entity/delivery-tables.ts";
import type { Log } from "../support/log.ts";

/** Messages from one sender to the entity at this address, in the order in which they were sent. */
export interface Offer extends Address {
  readonly from: Address;
  readonly messages: readonly (readonly [id: string, message: Message])[];
}

/** An entity's `init` rejected. That is the game's own answer, which asking again does not change. */
export class InitRejection extends MetaroomError {}

export interface ReceiverParts {
  readonly store: Pick<Store, "load">;
  readonly runner: CommandRunner;
  readonly incidents: Incidents;
  readonly log: Log;
  /** Loads the receiver and calls `work`. `creator` decides whether a missing one may be made. */
  use(address: Address, creator: string, work: (live: LiveEntity) => Promise<void>): Promise<void>;
}

const KEPT_RECEIPTS = 32;

export class MessageReceiver {
  readonly #parts: ReceiverParts;
  readonly #pruning = new WeakSet<LiveEntity>();

  constructor(parts: ReceiverParts) {
    this.#parts = parts;
  }

  /** Resolves once every message has been applied and stored, now or before. */
  async receive({ type, key, from, messages }: Offer): Promise<null> {
    const { use, incidents } = this.#parts;
    for (let next = 0; next < messages.length;) {
      // Whether a message may bring its entity into being depends on whose rights it has.
      const { by } = messages[next]![1].order;
      const end = messages.findIndex(([, { order }], index) => index > next && order.by !== by);
      const batch = messages.slice(next, end < 0 ? undefined : end);
      next += batch.length;
      try {
        await use({ type, key }, by, (live) => this.#receiveAll(live, from, batch));
      } catch (error) {
        if (!(error instanceof InitRejection || hasCode(error, "NOT_FOUND") || hasCode(error, "FORBIDDEN")))
          throw error;
        for (const [, { order }] of batch) incidents.undelivered(from, order, error);
      }
    }
    return null;
  }

  #receiveAll(live: LiveEntity, from: Address, messages: Offer["messages"]): Promise<void> {
    return new Promise((done, reject) => {
      let failed = false;
      const fail = (cause: unknown): void => {
        failed = true;
        reject(new MetaroomError("UNAVAILABLE", "The receiver cannot take messages right now.", { cause }));
      };
      for (const [id, message] of messages) {
        const receipt = { ...from, sentAt: message.sentAt };
        live.jobs.add({
          run: () => (failed ? undefined : this.#receiveOne(live, id, message, receipt)),
          fail,
        });
      }
      const run = (): void => {
        live.flush().then(done, fail);
        void this.#prune(live);
      };
      live.jobs.add({ run, fail });
    });
  }

  #receiveOne(live: LiveEntity, id: string, { order }: Message, receipt: Receipt): void | Promise<void> {
    const { runner, incidents } = this.#parts;
    const { inbox, inboxFloor } = live.data.deliveries;
    if (inbox.rows.has(id)) return;
    const settle = ({ status, error }: CommandResult): boolean => {
      if (status === "rejected" || status === "refused") incidents.undelivered(receipt, order, error);
      inbox.set(id, receipt);
      return true;
    };
    const run = (): void | Promise<void> =>
      runner.run(live, { command: order.name, args: order.args, playerId: order.by, settle });
    if (receipt.sentAt > inboxFloor) return run();
    // Its receipt may have been dropped, and a sender that has lost its entity may not know yet.
    return this.#isStillOffered(receipt, id).then(async (offered) => {
      if (offered) await (await live.locked(() => ({ running: run() }))).running;
    });
  }

  async #isStillOffered(sender: Address, id: string): Promise<boolean> {
    const outbox = (await this.#parts.store.load(sender))?.outbox;
    return isRecord(outbox) && Object.hasOwn(outbox, id);
  }

  /** Drops old receipts whose senders have stopped offering the message, so that the inbox stays small. */
  async #prune(live: LiveEntity): Promise<void> {
    const { deliveries, id: entity } = live.data;
    const { inbox } = deliveries;
    if (inbox.rows.size <= KEPT_RECEIPTS * 2 || this.#pruning.has(live)) return;
    this.#pruning.add(live);
    try {
      const oldest = [...inbox.rows].sort((a, b) => a[1].sentAt - b[1].sentAt).slice(0, -KEPT_RECEIPTS);
      const offered = await Promise.all(oldest.map(([id, sender]) => this.#isStillOffered(sender, id)));
      const run = (): void => {
        for (const [id, { sentAt }] of oldest.filter((_receipt, index) => !offered[index])) {
          inbox.set(id, undefined);
          deliveries.inboxFloor = Math.max(deliveries.inboxFloor, sentAt);
        }
        live.record({}, true);
      };
      live.jobs.add({ run, fail() {} });
    } catch (error) {
      this.#parts.log.debug({ err: error, entity }, "Receipts are kept until the store answers");
    } finally {
      this.#pruning.delete(live);
    }
  }
}
