/**
 * The one mechanism for "run this later, once". A message, an action or a reminder's firing is a row in its
 * entity's outbox, stored with the command that made it. It is attempted until it is done, and removed in the
 * write that notes what came of it. One that cannot be done gets a `failure`, and `giving-up.ts` ends it.
 */
import type { MetaroomError } from "../../../shared/errors.ts";
import type { ActionCall } from "../../../shared/execute/types.ts";
import { randomId } from "../../../shared/ids.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import {
  madeAtOf,
  NO_RETRY,
  type Delivery,
  type Failure,
  type OutboxRow,
} from "../entity/delivery-tables.ts";
import { needFeature, type Peers } from "../support/peers.ts";
import type { Meter } from "../support/meter.ts";
import type { ActionRunner } from "./action-runner.ts";
import { attemptsFor, briefly, failureOf, nextRetry, waitOf } from "./back-off.ts";
import { withResult } from "./follow-ups.ts";
import { giveUp, type GivingUpParts } from "./giving-up.ts";
import { deliveryKindOf } from "./letter.ts";
import type { Message, Offer } from "./offer.ts";
import { noteFiring } from "./reminder-timer.ts";

export interface DispatcherParts extends GivingUpParts {
  readonly actions: ActionRunner;
  readonly peers: Peers;
  readonly meter: Meter;
}

const BATCH = 100;
/** How long an action waits in the store when too many of its kind wait in memory. */
const BUSY_MS = 5000;

/** Works through one loaded entity's outbox. */
export class Dispatcher {
  readonly #parts: DispatcherParts;
  readonly #live: LiveEntity;
  /** The lanes that have an attempt under way. */
  readonly #busy = new Set<string>();
  readonly #running = new Set<AbortController>();
  #cancelTimer: (() => void) | undefined;

  constructor(parts: DispatcherParts, live: LiveEntity) {
    this.#parts = parts;
    this.#live = live;
  }

  /** Starts an attempt in each lane that is due, and waits for the one that will be due next. */
  dispatch(): void {
    const { clock } = this.#parts;
    this.#cancelTimer?.();
    if (this.#live.gone) return;
    let next = Infinity;
    for (const [lane, head] of this.#live.data.deliveries.heads()) {
      const wait = waitOf(head, clock.now());
      if (wait > 0) next = Math.min(next, wait);
      else if (!this.#busy.has(lane)) void this.#advance(lane);
    }
    if (next < Infinity) this.#cancelTimer = clock.after(next, () => this.dispatch());
  }

  /** The entity has left memory. What was under way is attempted again by whoever loads it next. */
  stop(reason: MetaroomError): void {
    this.#cancelTimer?.();
    for (const controller of this.#running) controller.abort(reason);
  }

  async #advance(lane: string): Promise<void> {
    const live = this.#live;
    let rows: OutboxRow[] = [];
    this.#busy.add(lane);
    try {
      // Only what is stored may leave: until then the command that made it may never have happened.
      rows = await live.observe(() => live.data.deliveries.rowsIn(lane).slice(0, BATCH));
      const [id = "", head] = rows[0] ?? [];
      if (head?.keptAt !== undefined) await this.#parts.deadLetters.rerun(live, id, head);
      else if (head?.failure) await giveUp(this.#parts, live, id, head);
      else if (head?.action) await this.#act(id, head, head.action);
      else if (head) await this.#offer(rows as [string, Message][]);
    } catch (error) {
      // An action has no receiver that could be asked about it.
      const failure = failureOf(error, rows[0]?.[1].action && { certain: true });
      const allowed = rows[0]?.[1].failure ? Infinity : attemptsFor(failure);
      // This fails only if the entity has left memory.
      await live.change(() => this.#retry(rows, allowed, failure, error)).catch(() => {});
    }
    this.#busy.delete(lane);
    // The write that notes the attempt dispatches again, unless it was stored before the lane was free.
    if (live.backlog === 0) this.dispatch();
  }

  async #offer(messages: Offer["messages"]): Promise<void> {
    const { data } = this.#live;
    const { type, key } = messages[0]![1].order;
    const replies = await this.#parts.offer({
      type,
      key,
      from: { type: data.type, key: data.key },
      messages,
    });
    await this.#live.change(() =>
      replies.forEach((reply, index) => {
        const [id, message] = messages[index]!;
        if (reply.status === "applied") this.#finish(id, message);
        else if (reply.status === "refused") this.#fail(id, message, reply.failure);
        else this.#retry([[id, message]], attemptsFor(reply.failure), reply.failure);
      }),
    );
  }

  async #act(id: string, delivery: Delivery, action: ActionCall): Promise<void> {
    const { actions, peers, clock } = this.#parts;
    const { deliveries } = this.#live.data;
    peers.sendOn(this.#live.data, needFeature(`action ${action.path.join(".")}`));
    const controller = new AbortController();
    this.#running.add(controller);
    const context = { id, attempt: (delivery.attempts ?? 0) + 1, signal: controller.signal };
    const attempt = await actions.run(action, context);
    this.#running.delete(controller);
    await this.#live.change(() => {
      if (attempt.status === "done") {
        this.#finish(id, delivery);
        if (delivery.onDone)
          deliveries.post(
            [
              {
                ...withResult(delivery.onDone, attempt.result),
                answers: action.path.join("."),
                from: delivery.from,
                madeAt: madeAtOf(delivery),
              },
            ],
            clock.now(),
            randomId(),
          );
      } else if (attempt.status === "busy") {
        deliveries.outbox.set(id, { ...delivery, retryAt: clock.now() + BUSY_MS });
      } else if (attempt.status === "refused") {
        this.#fail(id, delivery, failureOf(attempt.error, { certain: true, rejected: true }));
      } else {
        const failure = failureOf(attempt.error, { certain: true });
        this.#retry([[id, delivery]], actions.limits.attempts, failure, attempt.error.cause);
      }
    });
  }

  #finish(id: string, { reminder }: Delivery): void {
    const { deliveries } = this.#live.data;
    deliveries.outbox.set(id, undefined);
    if (reminder !== undefined) noteFiring(deliveries, reminder, false, this.#parts.clock.now());
  }

  #fail(id: string, delivery: Delivery, failure: Failure): void {
    this.#live.data.deliveries.outbox.set(id, {
      ...delivery,
      failure,
      ...NO_RETRY,
    });
  }

  /** Puts the rows off after an attempt that failed, and gives up those that have had `allowed` attempts. */
  #retry(rows: readonly OutboxRow[], allowed: number, failure: Failure, cause?: unknown): void {
    const { clock, log, meter } = this.#parts;
    const { deliveries, id: from } = this.#live.data;
    rows.forEach(([id, delivery], index) => {
      // An operator may have discarded or retried a dead letter during the attempt.
      if (deliveries.outbox.rows.get(id) !== delivery) return;
      const retry = nextRetry(delivery, allowed, clock.now());
      if (!retry) return this.#fail(id, delivery, failure);
      deliveries.outbox.set(id, { ...delivery, ...retry, lastError: briefly(failure) });
      if (index > 0) return;
      const { order, action } = delivery;
      const kind = deliveryKindOf(delivery);
      const what = order
        ? { to: { type: order.type, key: order.key }, name: order.name }
        : { name: action.path.join(".") };
      meter.retry?.(kind);
      log.warn(
        { kind, id, from, ...what, failure, err: cause, ...retry },
        "A delivery failed, and will be tried again",
      );
    });
  }
}
