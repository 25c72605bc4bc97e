import type { Entity } from "../../shared/define/entity.ts";
import { idOf, type Key } from "../../shared/define/refs.ts";
import { isMetaroomError, MetaroomError } from "../../shared/errors.ts";
import { refusesCommands } from "../../shared/failures.ts";
import type { Update } from "../../shared/protocol.ts";
import { SILENCE } from "../connection/connection.ts";
import type { EntityCopy } from "../prediction/entity-copy.ts";
import type { Pending } from "../prediction/pending.ts";
import type { Predictor } from "../prediction/predictor.ts";
import { unanswered } from "../prediction/unanswered.ts";
import type { Line } from "../transports/line.ts";
import type { Batch } from "./batch.ts";
import type { Notifier } from "./notifier.ts";
import { failCommand } from "./settle.ts";
import type { SessionStatus } from "./status.ts";
import type { Subscription, SubscriptionListener } from "./subscription.ts";

/** How long `close` waits for answers. */
const DRAIN_MS = 5000;

interface SubscriptionsContext {
  /** Other parts read this map. Only `Subscriptions` changes it. */
  readonly byId: Map<string, Subscription>;
  /** The id of the player's own profile. The session ends with the subscription to it. */
  readonly profileId: string;
  readonly line: Line;
  readonly predictor: Predictor;
  readonly notifier: Notifier;
  readonly status: SessionStatus;
  readonly batch: Batch;
  /** Sends the commands that an earlier subscription to the entity left in the storage. Undefined if it left none. */
  readonly deliverKept: (id: string) => Promise<void> | undefined;
  readonly create: (entity: Entity, key: Key, listener: SubscriptionListener) => Subscription;
  readonly applyUpdate: (subscription: Subscription, update: Update) => void;
  readonly applyBacklog: () => void;
}

/** Opens and ends a session's subscriptions, and acts on what their connections report. */
export class Subscriptions implements SubscriptionListener {
  readonly #context: SubscriptionsContext;

  constructor(context: SubscriptionsContext) {
    this.#context = context;
  }

  /** Returns the entity's subscription, and starts one if there is none. */
  open(entity: Entity, key: Key): Subscription {
    const { byId, status, create } = this.#context;
    status.throwIfEnded();
    const existing = byId.get(idOf({ type: entity.name, key }));
    if (existing) return existing;
    const subscription = create(entity, key, this);
    byId.set(subscription.copy.id, subscription);
    subscription.connection.restart();
    return subscription;
  }

  /** Resolves with the entity's subscription once it is ready, and keeps that open until `release`. */
  async acquire(entity: Entity, key: Key, timeoutMs: number): Promise<Subscription> {
    const { byId, deliverKept, status } = this.#context;
    const id = idOf({ type: entity.name, key });
    // A subscription that is closing cannot be used again, so a new one follows it. That one numbers its commands
    // on from the last that has run, so those that were kept, with their numbers, must run first.
    for (;;) {
      status.throwIfEnded();
      const earlier = byId.has(id) ? byId.get(id)!.closed : deliverKept(id);
      if (!earlier) break;
      await earlier;
    }
    const subscription = this.open(entity, key);
    subscription.handles++;
    const giveUp = (): void => {
      const { lastFailure } = subscription;
      const timeout = new MetaroomError("UNAVAILABLE", `No answer within ${timeoutMs} ms.`);
      void this.#end(subscription, isMetaroomError(lastFailure) ? lastFailure : timeout);
    };
    await subscription.ready.finally(this.#context.line.afterSilence(timeoutMs, giveUp));
    return subscription;
  }

  /** Closes the subscription if no other handle holds it. */
  release(subscription: Subscription): Promise<void> | undefined {
    return --subscription.handles === 0 ? this.close(subscription) : undefined;
  }

  /** Waits a moment for outstanding answers, then ends the subscription. */
  close(subscription: Subscription): Promise<void> {
    const end = (): Promise<void> =>
      this.#end(subscription, new MetaroomError("CLOSED", "The subscription was closed."), () => true);
    if (!subscription.closed) subscription.markClosing(Promise.resolve(this.#drain(subscription)).then(end));
    return subscription.closed!;
  }

  update(subscription: Subscription, update: Update): void {
    const { batch, applyUpdate } = this.#context;
    if (update[6]?.welcome) subscription.holdUpdatesFor(this.#mayBeInSnapshot(subscription.copy));
    if (!subscription.hold(update)) batch(() => applyUpdate(subscription, update));
  }

  dropped(reason: unknown): void {
    const { byId, batch } = this.#context;
    // What has silenced one link has often silenced the others.
    if ((reason as Error).cause === SILENCE) for (const { connection } of byId.values()) connection.probe();
    // An empty batch tells the page the new status.
    batch(() => {});
  }

  refused(subscription: Subscription, reason: MetaroomError): void {
    // While the subscription is joining, `acquire` rejects with the reason instead.
    if (subscription.isReady && !subscription.connection.left) this.#context.notifier.report(reason);
    void this.#end(
      subscription,
      reason,
      (each) => reason.code === "ERASED" || (each === subscription && refusesCommands(reason)),
    );
  }

  /**
   * The unanswered commands on other entities that may have changed this one. A snapshot does not say which of them
   * it holds. Their answers do, so the snapshot waits for those, except where they are held back themselves.
   */
  #mayBeInSnapshot(snapshotOf: EntityCopy): Pending[] {
    const { byId, predictor } = this.#context;
    return predictor.pending.filter(
      ({ copy, command, since, isAnswered }) =>
        copy !== snapshotOf &&
        command.uses &&
        since !== undefined &&
        !isAnswered &&
        !byId.get(copy.id)?.isHolding,
    );
  }

  /** Waits, for `DRAIN_MS` at most, while answers can still come to what ends with the subscription. */
  #drain(subscription: Subscription): Promise<void> | undefined {
    const { byId, profileId, status, line } = this.#context;
    const isDone = (): boolean =>
      (subscription.copy.id === profileId ? [...byId.values()] : [subscription]).every(
        ({ outbox, connection }) => outbox.queue.length === 0 || !connection.online,
      );
    if (isDone()) return undefined;
    return new Promise((resolve) => {
      const finish = (): void => (stops.forEach((stop) => stop()), resolve());
      const check = (): unknown => isDone() && finish();
      const stops = [
        status.on("pending", check),
        status.on("status", check),
        line.clock.after(DRAIN_MS, finish),
      ];
    });
  }

  /**
   * Ends a subscription and fails its commands. The profile's end, or `OUTDATED`, ends the whole session.
   * Stored commands are kept for recovery, except on the subscriptions that `discards` names.
   */
  async #end(
    subscription: Subscription,
    reason: MetaroomError,
    discards?: (each: Subscription) => boolean,
  ): Promise<void> {
    if (subscription.endReason) return;
    const { byId, profileId, predictor, notifier, status, batch } = this.#context;
    const endsSession = subscription.copy.id === profileId || reason.code === "OUTDATED";
    const ending = endsSession ? [...byId.values()] : [subscription];
    const disconnected = ending.map((each) => each.end(reason));
    if (endsSession) status.endReason = reason;
    const remove = (): void => {
      for (const each of ending) {
        byId.delete(each.copy.id);
        for (const [pending, fate] of each.outbox.takeAll({ keepStored: !discards?.(each) }))
          failCommand(notifier, pending, unanswered(pending.command.name, fate, reason));
        notifier.later(() => each.events.emit("end", each.connection.left ?? reason));
      }
    };
    const isSubscribed = (copy: EntityCopy): boolean => byId.get(copy.id)?.copy === copy;
    batch(() => {
      this.#context.applyBacklog();
      predictor.rebase(remove, (pending, part) => isSubscribed(part.copy) && isSubscribed(pending.copy));
    });
    await Promise.all(disconnected);
  }
}
