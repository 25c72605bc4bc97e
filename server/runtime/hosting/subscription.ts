import type { Schema } from "@colyseus/schema";
import type { Clock } from "../../../shared/clock.ts";
import { isOwned } from "../../../shared/define/access.ts";
import { isMetaroomError, MetaroomError } from "../../../shared/errors.ts";
import { limits } from "../../../shared/limits.ts";
import { ClientCommand, type ClientCommandParts } from "../commands/client-command.ts";
import type { Incidents } from "../commands/incidents.ts";
import type { LiveEntity } from "../commit/live-entity.ts";
import { serverLimits } from "../support/limits.ts";
import { TokenBucket } from "../support/rate-limiter.ts";
import { checkMessage } from "../sync/client-messages.ts";
import type { SilenceWatch } from "../sync/silence.ts";
import type { Subscriber } from "../sync/subscriber.ts";

export interface SubscriptionParts {
  readonly commands: ClientCommandParts;
  readonly incidents: Incidents;
  readonly clock: Clock;
  readonly silence: SilenceWatch;
}

/** A transport's handle on a subscription. All that the client sends after its join comes through here. */
export class Subscription {
  readonly #parts: SubscriptionParts;
  readonly #live: LiveEntity;
  readonly #subscriber: Subscriber;
  readonly #rate = new TokenBucket(serverLimits.messages);

  constructor(parts: SubscriptionParts, live: LiveEntity, subscriber: Subscriber) {
    this.#parts = parts;
    this.#live = live;
    this.#subscriber = subscriber;
  }

  /** The confirmed state, without the fields that only some players see. */
  get state(): Schema | undefined {
    return this.#live.publisher.state;
  }

  /** How long the client may be silent, where other players may be waiting for it. Undefined in its own entities. */
  get silenceMs(): number | undefined {
    return isOwned(this.#live.data.entity) ? undefined : this.#parts.silence.timeoutMs;
  }

  /** Starts to count the client's silence, if that has a limit. From then on the transport must call `heard`. */
  watchSilence(): void {
    if (this.silenceMs && !this.#subscriber.closed) this.#parts.silence.add(this.#subscriber);
  }

  /** Some bytes have come from the client. */
  heard(): void {
    this.#subscriber.silentSteps = 0;
  }

  /** Tells the client that its message is still arriving, which it cannot see for itself. */
  tellReceiving(): void {
    this.#subscriber.send({ time: this.#parts.clock.now(), receiving: true });
  }

  /** Takes a decoded, unchecked message. A bad one ends the subscription with the reason. */
  receive(message: unknown): void {
    const parts = this.#parts;
    const live = this.#live;
    const subscriber = this.#subscriber;
    if (subscriber.closed) return;
    try {
      if (!this.#rate.take())
        throw new MetaroomError("RATE_LIMITED", `Over ${serverLimits.messages.perSecond} messages a second.`);
      const checked = checkMessage(message);
      if (checked[0] === "ping") return subscriber.send({ time: parts.clock.now() });
      if (checked[0] === "report") {
        const cause = { client: subscriber.client, entityId: live.data.id, seq: checked[1] };
        return parts.incidents.complete(cause, checked[2]);
      }
      const [, answered, commands] = checked;
      subscriber.answered = answered;
      subscriber.inFlight += commands.length;
      if (subscriber.inFlight > limits.inFlight) {
        throw new MetaroomError(
          "RATE_LIMITED",
          `Over ${limits.inFlight} commands wait for their answers. Send more as answers arrive.`,
        );
      }
      for (const command of commands)
        live.jobs.add(new ClientCommand(parts.commands, live, subscriber, command));
    } catch (error) {
      if (!isMetaroomError(error))
        parts.commands.log.error({ err: error, entity: live.data.id }, "A client's message failed");
      subscriber.end(error);
    }
  }

  /** The connection has gone. */
  leave(): void {
    this.#subscriber.leave();
  }

  /** Ends it from the server's side, and tells the client why. */
  end(reason: unknown): void {
    this.#subscriber.end(reason);
  }
}
