/** Gives a pending command its outcome. Both functions run within a batch. */
import type { MetaroomError } from "../../shared/errors.ts";
import type { Answer } from "../../shared/protocol.ts";
import { unpack } from "../../shared/value.ts";
import type { Pending } from "../prediction/pending.ts";
import type { Notifier } from "./notifier.ts";

export function confirmCommand(notifier: Notifier, pending: Pending, [, [result], detail]: Answer): void {
  pending.markAnswered(detail?.revisions);
  for (const event of detail?.events ?? []) {
    // Events are matched by name alone: a rebase may have changed the payload, and it is still the same event.
    const index = pending.raised.indexOf(event.name);
    if (index < 0) notifier.raise(pending.copy, event);
    else pending.raised.splice(index, 1);
  }
  notifier.later(() => pending.call.resolve(unpack(result)));
}

/** The command's prediction stays on the replicas until the caller rebases. */
export function failCommand(notifier: Notifier, pending: Pending, error: MetaroomError): void {
  pending.markAnswered();
  notifier.reject(pending.call, error);
}
