/**
 * Durable one-way messages. The sender stores a message with the command that sent it, and offers it
 * until the receiver has stored its receipt together with its effects.
 */
import { resolve } from "../../../shared/define/game.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { isMetaroomError, MetaroomError } from "../../../shared/errors.ts";
import { isRecord } from "../../../shared/value.ts";
import type { Message, Receipt } from "../entity/delivery-tables.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import type { Runtime } from "../runtime.ts";
import { perform } from "../commands/runner.ts";
import { InitRejection, type Verdict } from "../commands/request.ts";

export interface Delivery extends Address {
  readonly from: Address;
  readonly messages: readonly (readonly [id: string, message: Message])[];
}

const RETRY_MS = { first: 100, most: 5000 };
const BATCH = 100;
const KEPT_RECEIPTS = 32;

/** Delivers a loaded entity's stored messages, in order for each receiver. */
export class Courier {
  readonly #live: LiveEntity;
  readonly #busy = new Set<string>();
  #delay = RETRY_MS.first;
  #cancel: (() => void) | undefined;

  constructor(live: LiveEntity) {
    this.#live = live;
  }

  dispatch(): void {
    const { data, gone } = this.#live;
    if (gone) return this.#cancel?.();
    for (const { order } of data.agenda.outbox.rows.values()) {
      if (!this.#busy.has(idOf(order))) void this.#deliver(order);
    }
  }

  async #deliver({ type, key }: Address): Promise<void> {
    const live = this.#live;
    const { data, runtime } = live;
    const { outbox } = data.agenda;
    const target = idOf({ type, key });
    this.#busy.add(target);
    try {
      // Only a stored message may leave: until then the command that sent it may never have happened.
      const { messages, stored } = await live.locked(() => ({
        messages: [...outbox.rows]
          .filter(([, { order }]) => idOf(order) === target)
          .sort((a, b) => a[1].number - b[1].number)
          .slice(0, BATCH),
        stored: live.flush(),
      }));
      await stored;
      await runtime.calls.deliver({ type, key, from: { type: data.type, key: data.key }, messages });
      await live.locked(() => {
        for (const [id] of messages) outbox.set(id, undefined);
        live.record({}, true);
      });
      this.#delay = RETRY_MS.first;
    } catch (error) {
      if (live.gone) return;
      runtime.log.warn(
        { err: error, from: data.id, to: target },
        "A message was not delivered; it will be offered again",
      );
      this.#delay = Math.min(this.#delay * 2, RETRY_MS.most);
      await new Promise<void>((resume) => (this.#cancel = runtime.clock.after(this.#delay, resume)));
    }
    this.#busy.delete(target);
    this.dispatch();
  }
}

async function isStillOffered(runtime: Runtime, sender: Address, id: string): Promise<boolean> {
  const outbox = (await runtime.store.load(sender))?.outbox;
  return isRecord(outbox) && Object.hasOwn(outbox, id);
}

const pruning = new WeakSet<LiveEntity>();

/** Drops old receipts whose senders have stopped offering the message, so that the inbox stays small. */
async function prune(live: LiveEntity): Promise<void> {
  const { agenda } = live.data;
  if (agenda.inbox.rows.size <= KEPT_RECEIPTS * 2 || pruning.has(live)) return;
  pruning.add(live);
  try {
    const oldest = [...agenda.inbox.rows].sort((a, b) => a[1].sentAt - b[1].sentAt).slice(0, -KEPT_RECEIPTS);
    const offered = await Promise.all(oldest.map(([id, sender]) => isStillOffered(live.runtime, sender, id)));
    const run = (): void => {
      for (const [id, { sentAt }] of oldest.filter((_receipt, index) => !offered[index])) {
        agenda.inbox.set(id, undefined);
        agenda.inboxFloor = Math.max(agenda.inboxFloor, sentAt);
      }
      live.record({}, true);
    };
    live.jobs.add({ run, fail() {} });
  } catch (error) {
    live.runtime.log.debug({ err: error, entity: live.data.id }, "Receipts are kept until the store answers");
  } finally {
    pruning.delete(live);
  }
}

function receiveOne(
  live: LiveEntity,
  id: string,
  { order }: Message,
  receipt: Receipt,
): void | Promise<void> {
  const { agenda } = live.data;
  if (agenda.inbox.rows.has(id)) return;
  const settle = (verdict: Verdict): boolean => {
    if (verdict.error && (verdict.rejected || !verdict.execution))
      live.runtime.incidents.undelivered(receipt, order, verdict.error);
    agenda.inbox.set(id, receipt);
    return true;
  };
  const run = (): void | Promise<void> =>
    perform(live, { command: order.name, args: order.args, playerId: order.by, settle });
  if (receipt.sentAt > agenda.inboxFloor) return run();
  // Its receipt may have been dropped, and a sender that has lost its entity may not know yet.
  return isStillOffered(live.runtime, receipt, id).then(async (offered) => {
    if (offered) await (await live.locked(() => ({ running: run() }))).running;
  });
}

/** Resolves once every message has been applied and stored, now or before. */
export async function receive(runtime: Runtime, { type, key, from, messages }: Delivery): Promise<null> {
  for (let next = 0; next < messages.length;) {
    // Whether a message may bring its entity into being depends on whose rights it has.
    const { by } = messages[next]![1].order;
    const end = messages.findIndex(([, { order }], index) => index > next && order.by !== by);
    const batch = messages.slice(next, end < 0 ? undefined : end);
    next += batch.length;
    try {
      await runtime.directory.use(resolve(runtime.game, { type, key }), by, (live) =>
        receiveAll(live, from, batch),
      );
    } catch (error) {
      if (!isMetaroomError(error)) throw error;
      if (!(error instanceof InitRejection) && error.code !== "NOT_FOUND" && error.code !== "FORBIDDEN")
        throw error;
      for (const [, { order }] of batch) runtime.incidents.undelivered(from, order, error);
    }
  }
  return null;
}

function receiveAll(live: LiveEntity, from: Address, messages: Delivery["messages"]): Promise<void> {
  return new Promise((done, reject) => {
    let failed = false;
    const fail = (cause: unknown): void => {
      failed = true;
      reject(new MetaroomError("UNAVAILABLE", "The receiver cannot take messages right now.", { cause }));
    };
    for (const [id, message] of messages) {
      live.jobs.add({
        run: () => (failed ? undefined : receiveOne(live, id, message, { ...from, sentAt: message.sentAt })),
        fail,
      });
    }
    const run = (): void => {
      live.flush().then(done, fail);
      void prune(live);
    };
    live.jobs.add({ run, fail });
  });
}
