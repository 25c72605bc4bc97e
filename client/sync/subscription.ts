import { isOwned } from "../../shared/define/access.ts";
import { Emitter } from "../../shared/emitter.ts";
import type { MetaroomError } from "../../shared/errors.ts";
import { declarationOf, type Update, type Welcome } from "../../shared/protocol.ts";
import { Connection } from "../connection/connection.ts";
import type { ConnectionContext } from "../connection/context.ts";
import { ConfirmedState } from "../prediction/confirmed-state.ts";
import type { EntityCopy } from "../prediction/entity-copy.ts";
import type { Outbox } from "../prediction/outbox.ts";
import type { Pending } from "../prediction/pending.ts";

/** A session's subscriptions that have not ended, by the id of their entity. */
export type SubscriptionsById = ReadonlyMap<string, Subscription>;

/** Hears what happens on a subscription's connection. `ConnectionOwner` describes the three cases. */
export interface SubscriptionListener {
  update(subscription: Subscription, update: Update): void;
  dropped(reason: unknown): void;
  refused(subscription: Subscription, reason: MetaroomError): void;
}

/** What a subscription's handles tell the page, beside the entity's own changes and events. */
export interface SubscriptionEvents {
  end: [reason: MetaroomError];
  presence: [online: ReadonlySet<string>];
}

/**
 *   joining → open     the first snapshot has arrived; a lost link does not undo this
 *   open    → closing  the page has closed the subscription, which waits for its last answers
 *   any     → ended    that wait is over, the server has refused, joining took too long, or the session has ended
 *
 * `closed` is the promise that the page's `close()` returned.
 */
type State =
  | { readonly kind: "joining" | "open" }
  | { readonly kind: "closing"; readonly closed: Promise<void> }
  | { readonly kind: "ended"; readonly reason: MetaroomError; readonly closed: Promise<void> | undefined };

/** A session's subscription to one entity: the copy of its state, its unanswered commands and its connection. */
export class Subscription {
  readonly copy: EntityCopy;
  readonly outbox: Outbox;
  readonly connection: Connection;
  readonly events = new Emitter<SubscriptionEvents>();
  /** Resolves once the first snapshot is applied, or rejects with the reason why there is none. */
  readonly ready: Promise<void>;
  resolveReady!: () => void;
  #rejectReady!: (reason: MetaroomError) => void;
  /** The number of handles that are open or about to be. */
  handles = 0;
  /** Replaced, and never changed in place. */
  online: ReadonlySet<string> = new Set();
  /** Why the latest link was lost or could not be made. */
  lastFailure: unknown;
  /** What the server said when the latest link began. */
  welcome: Welcome | undefined;
  #state: State = { kind: "joining" };
  /** Updates that are not applied until all the `awaited` commands are answered. */
  #held: { readonly awaited: readonly Pending[]; readonly updates: Update[] } | undefined;

  constructor(copy: EntityCopy, outbox: Outbox, context: ConnectionContext, listener: SubscriptionListener) {
    const { entity, key } = copy;
    this.copy = copy;
    this.outbox = outbox;
    this.connection = new Connection(context, {
      isShared: !isOwned(entity) && entity.keyType !== "single",
      hello: () => ({
        type: entity.name,
        key,
        ...outbox.position(),
        ...declarationOf(entity),
        predicts: true,
      }),
      isWaiting: () => outbox.isWaiting,
      update: (update) => listener.update(this, update),
      dropped: (reason) => {
        this.lastFailure = reason;
        listener.dropped(reason);
      },
      refused: (reason) => listener.refused(this, reason),
    });
    this.ready = new Promise((resolve, reject) => {
      this.resolveReady = resolve;
      this.#rejectReady = reject;
    });
  }

  /** Whether `copy` holds the entity's state and is kept up to date. */
  get isReady(): boolean {
    return this.#state.kind === "open" || this.#state.kind === "closing";
  }

  get closed(): Promise<void> | undefined {
    return "closed" in this.#state ? this.#state.closed : undefined;
  }

  get endReason(): MetaroomError | undefined {
    return this.#state.kind === "ended" ? this.#state.reason : undefined;
  }

  get isHolding(): boolean {
    return this.#held !== undefined;
  }

  /** The outbox starts over when a link's first update is applied, and must not send before that. */
  get canSend(): boolean {
    return this.connection.online && !this.#held;
  }

  /** Starts the confirmed state over from a snapshot. A link's first update has one, with a `welcome`. */
  adoptSnapshot(snapshot: Uint8Array, welcome = this.welcome!): void {
    this.welcome = welcome;
    this.copy.confirmed = new ConfirmedState(this.copy.entity.shape, snapshot, welcome.shape);
    if (this.#state.kind === "joining") this.#state = { kind: "open" };
  }

  markClosing(closed: Promise<void>): void {
    this.#state = this.#state.kind === "ended" ? { ...this.#state, closed } : { kind: "closing", closed };
  }

  /** Resolves when the connection has closed. The caller fails the commands in `outbox`. */
  end(reason: MetaroomError): Promise<void> {
    this.#state = { kind: "ended", reason, closed: this.closed };
    this.#rejectReady(reason);
    return this.connection.close();
  }

  /** Holds back the coming updates until the `awaited` commands are answered. Drops those held so far. */
  holdUpdatesFor(awaited: readonly Pending[]): void {
    this.#held = awaited.length > 0 ? { awaited, updates: [] } : undefined;
  }

  /** Keeps the update for `releaseUpdates`. Returns false if updates are not being held back. */
  hold(update: Update): boolean {
    this.#held?.updates.push(update);
    return this.isHolding;
  }

  /** Within a batch: applies the updates that were held back, if the commands that they await are answered. */
  releaseUpdates(apply: (subscription: Subscription, update: Update) => void): void {
    if (!this.#held?.awaited.every(({ isAnswered }) => isAnswered) || this.endReason) return;
    const { updates } = this.#held;
    this.#held = undefined;
    for (const update of updates) apply(this, update);
  }
}
