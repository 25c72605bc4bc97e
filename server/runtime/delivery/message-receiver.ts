/** The receiver's half of messages. A receipt is stored with a message's effects, so a repeat does nothing. */
import type { Clock } from "../../../shared/clock.ts";
import { resolve, type Game, type Resolved } from "../../../shared/define/game.ts";
import { idOf, type Address } from "../../../shared/define/refs.ts";
import { hasCode, MetaroomError } from "../../../shared/errors.ts";
import { SERVER } from "../../../shared/ids.ts";
import type { Store } from "../../stores/store.ts";
import type { CommandResult } from "../commands/request.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { madeAtOf, type Failure } from "../entity/delivery-tables.ts";
import type { CommandSource } from "../entity/history.ts";
import { ErasedError } from "../support/erasures.ts";
import type { Log } from "../support/log.ts";
import { ownerOf } from "../support/owner.ts";
import { failureOf, mayPass } from "./back-off.ts";
import type { Message, Offer, OfferReply } from "./offer.ts";
import { failureOfResult, type OrderRunner } from "./order-runner.ts";
import { loadOutbox, ReceiptPruner, type StoredOutbox } from "./receipts.ts";

/** An entity's `init` rejected. That is the game's own answer, which asking again does not change. */
export class InitRejection extends MetaroomError {}

export interface ReceiverParts {
  readonly game: Game;
  readonly store: Pick<Store, "loadField">;
  readonly orders: OrderRunner;
  readonly clock: Clock;
  readonly log: Log;
  isLoaded(address: Address): boolean;
  /** Loads the receiver and calls `work`. `creator` decides whether a missing one may be made. */
  use<T>(address: Resolved, creator: string | undefined, work: (live: LiveEntity) => Promise<T>): Promise<T>;
}

/** A message that is younger than this cannot have been offered by two owners of its sender. */
const FRESH_MS = 1000;

const APPLIED: OfferReply = { status: "applied" };

/** A dead letter that is run again is offered by the letter, and remembers its first sender. */
function sourceOf({ reminder, answers, from }: Message, holder: Address): CommandSource {
  if (reminder !== undefined) return { kind: "reminder", name: reminder };
  if (answers !== undefined) return { kind: "action", name: answers };
  return { kind: "message", name: idOf(from ?? holder) };
}

export class MessageReceiver {
  readonly #parts: ReceiverParts;
  readonly #pruner: ReceiptPruner;

  constructor(parts: ReceiverParts) {
    this.#parts = parts;
    this.#pruner = new ReceiptPruner(parts.store, parts.log);
  }

  async receive({ type, key, from, messages: all }: Offer): Promise<OfferReply[]> {
    const address = resolve(this.#parts.game, { type, key });
    // Whether a message may bring its entity into being depends on whose rights it has.
    const { order, failure } = all[0]![1];
    const end = all.findIndex(([, message]) => message.order.by !== order.by);
    const messages = end < 0 ? all : all.slice(0, end);
    try {
      // A withdrawal creates nothing, but must queue behind whatever is bringing its receiver into being now.
      const creator = !failure ? order.by : this.#parts.isLoaded(address) ? SERVER : undefined;
      return await this.#parts.use(address, creator, (live) => this.#receiveAll(live, from, messages));
    } catch (error) {
      const rejected = error instanceof InitRejection;
      const erased = error instanceof ErasedError;
      if (!rejected && !erased && !hasCode(error, "NOT_FOUND") && !hasCode(error, "FORBIDDEN")) throw error;
      // There is no entity to hold a receipt, so the sender has to withdraw the messages.
      const facts = { ...(rejected && { rejected }), ...(erased && { erased }) };
      return messages.map(() => ({ status: "refused", failure: failureOf(error, facts) }));
    }
  }

  #receiveAll(live: LiveEntity, from: Address, messages: Offer["messages"]): Promise<OfferReply[]> {
    return new Promise((done, reject) => {
      const replies: OfferReply[] = [];
      const fail = (cause: unknown): void =>
        reject(new MetaroomError("UNAVAILABLE", "The receiver cannot take messages right now.", { cause }));
      // The jobs of one offer follow each other in the queue, so one look at the sender serves them all.
      let outbox: Promise<StoredOutbox> | undefined;
      const senderOutbox = (): Promise<StoredOutbox> => (outbox ??= loadOutbox(this.#parts.store, from));
      messages.forEach(([id, message], index) => {
        const isNext = (): boolean => replies.length === index && replies.at(-1)?.status !== "later";
        const reply = (given: OfferReply): void => void replies.push(given);
        live.jobs.add({
          run: () => (isNext() ? this.#receiveOne(live, from, id, message, senderOutbox, reply) : undefined),
          fail: (error) => isNext() && reply({ status: "later", failure: failureOf(error) }),
        });
      });
      const run = (): void => {
        live.flush().then(() => done(replies), fail);
        void this.#pruner.prune(live);
      };
      live.jobs.add({ run, fail });
    });
  }

  #receiveOne(
    live: LiveEntity,
    from: Address,
    id: string,
    message: Message,
    senderOutbox: () => Promise<StoredOutbox>,
    reply: (reply: OfferReply) => void,
  ): void | Promise<void> {
    const { game, orders, clock } = this.#parts;
    const { order, sentAt, round, failure: withdrawn } = message;
    const { inbox, inboxFloor } = live.data.deliveries;
    // A new entity is not stored for a receipt alone.
    const replyWith = (failure: Failure | undefined): void =>
      reply(failure ? { status: "refused", failure: { ...failure, certain: live.exists } } : APPLIED);
    const known = inbox.rows.get(id);
    // A refusal stands until an operator runs the dead letter again.
    if (known && (!known.failure || (known.round ?? 0) >= (round ?? 0))) return replyWith(known.failure);
    const record = (failure: Failure | undefined): true => {
      inbox.set(id, { ...from, sentAt, round, failure });
      replyWith(failure);
      return true;
    };
    if (withdrawn) return live.record({}, record(withdrawn));
    const settle = (result: CommandResult): boolean => {
      if (!mayPass(result))
        return record(result.status === "confirmed" ? undefined : failureOfResult(result));
      reply({ status: "later", failure: failureOf(result.error) });
      return false;
    };
    const provenance = { madeAt: madeAtOf(message), recipient: ownerOf(game, live.data) };
    const run = (): void | Promise<void> =>
      orders.run(
        live,
        order,
        { id: `${id}.${round ?? 0}`, source: sourceOf(message, from), settle },
        provenance,
      );
    if (sentAt > inboxFloor && sentAt > clock.now() - FRESH_MS) return run();
    // This may be a late copy of an offer whose receipt has been dropped, or whose sender has withdrawn it.
    return senderOutbox().then((outbox) => {
      if (outbox(id) === "pending") return live.startLocked(run);
      throw new MetaroomError("UNAVAILABLE", "The sender no longer offers this message.");
    });
  }
}
