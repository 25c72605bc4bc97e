/** Ends a delivery that has failed for good. Its sender is told, or it is kept as a dead letter; never both. */
import type { Clock } from "../../../shared/clock.ts";
import { isTemporary } from "../../../shared/failures.ts";
import { randomId } from "../../../shared/ids.ts";
import type { Incidents } from "../commands/incidents.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { madeAtOf, NO_RETRY, type Delivery, type Failure } from "../entity/delivery-tables.ts";
import type { Erasures } from "../support/erasures.ts";
import { serverLimits } from "../support/limits.ts";
import type { Log } from "../support/log.ts";
import type { Rules } from "../support/rules.ts";
import type { DeadLetters } from "./dead-letters.ts";
import { withCode } from "./follow-ups.ts";
import { deliveryKindOf, isLetterOf } from "./letter.ts";
import type { Message, Offer, OfferReply } from "./offer.ts";
import { noteFiring } from "./reminder-timer.ts";

export interface GivingUpParts {
  readonly rules: Rules;
  readonly deadLetters: DeadLetters;
  readonly erasures: Erasures;
  readonly incidents: Incidents;
  readonly clock: Clock;
  readonly log: Log;
  /** Takes messages to their receiver, on whichever process owns it. */
  offer(offer: Offer): Promise<OfferReply[]>;
}

type Fate = "applied" | "not applied" | "unknown";

/**
 * Asks the receiver about a message whose answer may have been lost. Its `failure` is stored by now, so no
 * copy of an earlier offer can run after this one has been answered.
 */
async function withdraw(
  { offer }: GivingUpParts,
  { data }: LiveEntity,
  id: string,
  message: Message,
): Promise<Fate> {
  const { type, key } = message.order;
  try {
    const [reply] = await offer({
      type,
      key,
      from: { type: data.type, key: data.key },
      messages: [[id, message]],
    });
    if (reply!.status !== "later") return reply!.status === "applied" ? "applied" : "not applied";
    throw new Error(reply!.failure.message);
  } catch (error) {
    if (isTemporary(error) && (message.attempts ?? 0) < serverLimits.retries.attempts) throw error;
    return "unknown";
  }
}

/** Throws if it must be tried again. The delivery is then still in the outbox. */
export async function giveUp(
  parts: GivingUpParts,
  live: LiveEntity,
  id: string,
  delivery: Delivery,
): Promise<void> {
  const { rules, deadLetters, erasures, incidents, clock, log } = parts;
  const { data } = live;
  const { outbox } = data.deliveries;
  const { order, action, onFail, reminder, repeats } = delivery;
  const failure = delivery.failure as Failure;
  let fate: Fate = failure.certain ? "not applied" : "unknown";
  if (!failure.certain && !failure.unanswered) {
    fate = await withdraw(parts, live, id, delivery as Message);
    if (fate === "applied") return live.change(() => outbox.set(id, undefined));
    // The letter is a write of its own, so the sender first stores that it asks no more. Otherwise a later try
    // could hear from the receiver after all, and refund a message that is a dead letter already.
    if (fate === "unknown") {
      const ended = {
        ...delivery,
        failure: { ...failure, unanswered: true },
        ...NO_RETRY,
      };
      return live.change(() => outbox.set(id, ended));
    }
  }

  const isAnswered = fate === "not applied" && onFail !== undefined;
  // A repeating reminder's rules, or a timed ban, may say "not this time". It is not lost by that, since it fires again.
  const isNotNow = failure.rejected === true || failure.bannedUntil !== undefined;
  const isSkipped = fate === "not applied" && repeats === true && isNotNow;
  // Erasing a player discards all that waits for them. A dead letter would keep their data.
  const madeAt = madeAtOf(delivery);
  const isErased = failure.erased || (order !== undefined && (await erasures.isVoid(order, madeAt)));
  const isDead = !isAnswered && !isSkipped && !isErased;
  if (isDead) await deadLetters.keep(data, id, delivery);
  await live.change(() => {
    const staysInLetter = isDead && isLetterOf(data, id, delivery);
    outbox.set(id, staysInLetter ? { ...delivery, keptAt: clock.now() } : undefined);
    if (isAnswered)
      data.deliveries.post(
        [
          {
            order: withCode(rules, onFail, failure),
            answers: action?.path.join("."),
            from: delivery.from,
            madeAt,
          },
        ],
        clock.now(),
        randomId(),
      );
    if (reminder !== undefined && repeats) noteFiring(data.deliveries, reminder, !isNotNow, clock.now());
  });

  const fields = { kind: deliveryKindOf(delivery), id, from: data.id, name: order?.name, code: failure.code };
  const sequel = isDead ? "is kept as a dead letter" : "its sender's onRefused or onFail runs";
  if (isErased) log.info(fields, "A delivery for an erased player was discarded");
  else if (isDead || !(failure.rejected || isSkipped))
    incidents.undelivered(delivery.from ?? data, delivery, failure, sequel);
  else log.debug(fields, "A delivery was rejected by the rules");
}
