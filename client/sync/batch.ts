import type { Update } from "../../shared/protocol.ts";
import type { Notifier } from "./notifier.ts";
import type { Sender } from "./sender.ts";
import type { SessionStatus } from "./status.ts";
import type { Subscription, SubscriptionsById } from "./subscription.ts";

/**
 * Runs `work`, then tells the page all that came of it, so that listeners never see a state half-way.
 * Every change to a replica or an outbox is made within a batch.
 */
export type Batch = (work: () => void) => void;

interface BatchContext {
  readonly subscriptions: SubscriptionsById;
  readonly notifier: Notifier;
  readonly status: SessionStatus;
  readonly sender: Sender;
  readonly applyUpdate: (subscription: Subscription, update: Update) => void;
}

export function createBatch({ subscriptions, notifier, status, sender, applyUpdate }: BatchContext): Batch {
  return (work) => {
    const start = notifier.queueLength;
    // Listed before `work`, since the listeners of a subscription that it ends are still owed the last changes.
    const all = [...subscriptions.values()];
    work();
    for (const subscription of all) subscription.releaseUpdates(applyUpdate);
    const listeners: (() => void)[] = [];
    for (const { copy } of all) {
      copy.observable.collect(listeners);
      copy.sideObservable?.collect(listeners);
    }
    status.collect(listeners);
    if (status.pendingCount > 0) sender.sendSoon();
    notifier.run(start, listeners);
  };
}
