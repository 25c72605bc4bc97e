import { isOwned } from "../../shared/define/access.ts";
import type { Entity } from "../../shared/define/entity.ts";
import { idOf, type Key } from "../../shared/define/refs.ts";
import { Emitter } from "../../shared/emitter.ts";
import type { MetaroomError } from "../../shared/errors.ts";
import type { Participant } from "../../shared/execute/types.ts";
import { PROTOCOL, wireId, type Hello, type Update } from "../../shared/protocol.ts";
import { Replica } from "../../shared/state/replica.ts";
import { initialState } from "../../shared/state/shape.ts";
import type { ConfirmedState } from "../prediction/confirmed-state.ts";
import { Connection, SILENCE, type ConnectionOwner } from "../connection/connection.ts";
import type { Core } from "../core.ts";
import { Observable } from "../prediction/observable.ts";
import { Outbox } from "../prediction/outbox.ts";
import type { Pending } from "../prediction/pending.ts";
import { reconcile } from "./reconcile.ts";

/** A session's subscription to one entity. Its replica is the confirmed state plus what is predicted. */
export class Channel implements Participant, ConnectionOwner {
  readonly entity: Entity;
  readonly key: Key;
  readonly id: string;
  readonly replica: Replica;
  readonly observable: Observable;
  readonly side: Replica | undefined;
  readonly local: Observable | undefined;
  readonly events = new Emitter<Record<string, [payload: unknown]>>();
  readonly outbox: Outbox;
  readonly connection: Connection;
  /** Resolves with the first state, or rejects with the reason why there is none. */
  readonly ready: Promise<void>;
  confirmed: ConfirmedState | undefined;
  revision = 0;
  /** The hash of the confirmed state. */
  hash = 0;
  /** Why it has ended, once it has. */
  ended: MetaroomError | undefined;
  /** The handles that are open or about to be. */
  holders = 0;
  /** Set from the moment at which the page closes it. */
  closing: Promise<void> | undefined;
  /** Why the latest attempt to connect failed. */
  trouble: unknown;
  readonly #core: Core;
  #held: { readonly awaited: readonly Pending[]; readonly updates: Update[] } | undefined;
  #settle!: { resolve(): void; reject(error: unknown): void };

  constructor(core: Core, entity: Entity, key: Key) {
    this.#core = core;
    this.entity = entity;
    this.key = key;
    this.id = idOf({ type: entity.name, key });
    this.replica = new Replica(entity.shape, initialState(entity.shape));
    this.observable = new Observable(this.replica);
    this.side = entity.localShape && new Replica(entity.localShape, initialState(entity.localShape));
    this.local = this.side && new Observable(this.side);
    this.outbox = new Outbox(core);
    this.connection = new Connection(core, this);
    this.ready = new Promise((resolve, reject) => (this.#settle = { resolve, reject }));
  }

  get isReady(): boolean {
    return this.confirmed !== undefined && !this.ended;
  }

  get isOwnProfile(): boolean {
    return this.entity === this.#core.game.profile && this.key === this.#core.playerId;
  }

  get isShared(): boolean {
    return !isOwned(this.entity) && this.entity.keyType !== "single";
  }

  /** The outbox starts over with a link's first update, and must not send before. */
  get canSend(): boolean {
    return this.connection.online && !this.#held;
  }

  hello(): Hello {
    const { entity, key, outbox } = this;
    const { answered, queue } = outbox;
    this.#core.keeper?.review(queue);
    return {
      protocol: PROTOCOL,
      type: entity.name,
      key,
      client: this.#core.client,
      answered,
      since: queue[0]?.since,
      wire: wireId(entity),
    };
  }

  isWaiting(): boolean {
    return this.outbox.isWaiting;
  }

  update(update: Update): void {
    // A snapshot does not say which commands from other entities it holds. Their answers do, so it waits for them.
    if (update[6]?.welcome) {
      const awaited = this.#core.predictor.pending.filter(
        ({ channel, command, since, answered }) =>
          channel !== this && !channel.#held && command.uses && since !== undefined && !answered,
      );
      this.#held = awaited.length > 0 ? { awaited, updates: [] } : undefined;
    }
    if (this.#held) this.#held.updates.push(update);
    else this.#core.batch(() => this.#apply(update));
  }

  /** Within a batch: applies the updates that were held back, once they can be. */
  resume(): void {
    if (this.ended || !this.#held?.awaited.every(({ answered }) => answered)) return;
    const { updates } = this.#held;
    this.#held = undefined;
    for (const update of updates) this.#apply(update);
  }

  #apply(update: Update): void {
    reconcile(this.#core, this, update);
    this.#settle.resolve();
    // The server must hear that the numbers of the commands that it has forgotten are used up.
    if (update[6]?.welcome?.forgotten) this.#core.later(() => this.connection.restart());
  }

  dropped(reason: unknown): void {
    this.trouble = reason;
    // What has silenced one link has often silenced the others.
    if ((reason as Error).cause === SILENCE)
      for (const { connection } of this.#core.channels.values()) connection.probe();
    this.#core.batch(() => {});
  }

  refused(reason: MetaroomError): void {
    if (this.confirmed) this.#core.report(reason);
    void this.#core.end(this, reason);
  }

  /** For `Core.end`. */
  stop(reason: MetaroomError): Promise<void> {
    this.ended = reason;
    this.#settle.reject(reason);
    return this.connection.close();
  }
}
