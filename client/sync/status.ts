import type { Emitter } from "../../shared/emitter.ts";
import type { MetaroomError } from "../../shared/errors.ts";
import type { SessionEvents, Status } from "./notifier.ts";
import type { SubscriptionsById } from "./subscription.ts";

/** Sums up a session's subscriptions as its `status` and its number of `pending` commands. */
export class SessionStatus {
  current: Status = "offline";
  pendingCount = 0;
  /** Why the session has ended, once it has. */
  endReason: MetaroomError | undefined;
  readonly #subscriptions: SubscriptionsById;
  readonly #events: Emitter<SessionEvents>;

  constructor(subscriptions: SubscriptionsById, events: Emitter<SessionEvents>) {
    this.#subscriptions = subscriptions;
    this.#events = events;
  }

  throwIfEnded(): void {
    if (this.endReason) throw this.endReason;
  }

  /** Returns the function that removes the listener. */
  on(event: "status" | "pending", listener: (value: Status | number) => void): () => void {
    return this.#events.on(event, listener);
  }

  /** Returns the function that removes the listener. */
  onEnd(listener: (reason: MetaroomError) => void): () => void {
    return this.on("status", () => this.endReason && listener(this.endReason));
  }

  /** Brings `current` and `pendingCount` up to date, and adds the events for what changed to `calls`. */
  collect(calls: (() => void)[]): void {
    let count = 0;
    let status: Status = "online";
    for (const { outbox, connection, isReady } of this.#subscriptions.values()) {
      count += outbox.queue.length;
      // A subscription that is still joining does not make the session offline.
      if (isReady && !connection.online) status = "offline";
    }
    if (this.endReason) status = this.endReason.code === "OUTDATED" ? "outdated" : "closed";
    if (status !== this.current) calls.push(() => this.#events.emit("status", status));
    if (count !== this.pendingCount && this.#events.has("pending"))
      calls.push(() => this.#events.emit("pending", count));
    this.current = status;
    this.pendingCount = count;
  }
}
