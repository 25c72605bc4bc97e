import type { Pending } from "../prediction/pending.ts";
import type { Predictor } from "../prediction/predictor.ts";
import type { SubscriptionsById } from "./subscription.ts";

/** Sends what the outboxes hold. */
export class Sender {
  readonly #subscriptions: SubscriptionsById;
  readonly #predictor: Predictor;
  #isScheduled = false;

  constructor(subscriptions: SubscriptionsById, predictor: Predictor) {
    this.#subscriptions = subscriptions;
    this.#predictor = predictor;
  }

  /** Sends in a microtask, so that the commands issued in one tick share a frame. */
  sendSoon(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    void Promise.resolve().then(this.#send);
  }

  readonly #send = (): void => {
    this.#isScheduled = false;
    for (const subscription of this.#subscriptions.values()) {
      const { outbox, connection } = subscription;
      const { revision } = subscription.copy;
      while (subscription.canSend) {
        const message = outbox.next(revision, this.#mustWait);
        if (!message) break;
        connection.send(message);
      }
    }
  };

  /**
   * Each entity has its own link, and links do not keep order among themselves. So a command waits for the answer
   * to an earlier command on another entity if either of the two has `uses`.
   */
  readonly #mustWait = (pending: Pending): boolean => {
    if (this.#subscriptions.size === 1) return false;
    for (const earlier of this.#predictor.pending) {
      if (earlier === pending) break;
      if (
        earlier.copy !== pending.copy &&
        !earlier.isAnswered &&
        (earlier.command.uses || pending.command.uses)
      )
        return true;
    }
    return false;
  };
}
