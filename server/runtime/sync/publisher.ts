/** Tells subscribers what has been stored: the one way by which state, events and answers leave. */
import type { Schema } from "@colyseus/schema";
import { forbidden, hasAccess } from "../../../shared/define/access.ts";
import { quote } from "../../../shared/errors.ts";
import type { GameEvent } from "../../../shared/execute/types.ts";
import type { FrameDetail, Update } from "../../../shared/protocol.ts";
import { NOBODY, project, visibleChanges } from "../../../shared/state/hidden.ts";
import { isPersonal } from "../../../shared/state/shape.ts";
import type { Struct } from "../../../shared/state/tree.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { PresenceFeed } from "../presence/presence-feed.ts";
import { Mirror } from "./mirror.ts";
import type { Cause, Mark, Notice, View } from "./notice.ts";
import type { Outgoing, Subscriber } from "./subscriber.ts";

const NONE: readonly never[] = [];

const playerOf = ({ client }: Cause): string => client.split("/")[0]!;

export class Publisher {
  /** Set while an entity that declares `presence` has subscribers. */
  presence: PresenceFeed | undefined;
  readonly #data: EntityData;
  readonly #personal: boolean;
  readonly #views = new Map<string, View>();
  readonly #players = new Map<string, Subscriber[]>();
  #addressed: Subscriber[] = [];
  #mark: Mark | undefined;

  constructor(data: EntityData) {
    this.#data = data;
    this.#personal = isPersonal(data.entity.shape);
  }

  get isEmpty(): boolean {
    return this.#players.size === 0;
  }

  of(playerId: string): readonly Subscriber[] {
    return this.#players.get(playerId) ?? NONE;
  }

  all(): Subscriber[] {
    return [...this.#players.values()].flat();
  }

  /** The confirmed state as a subscriber has it. */
  stateOf(subscriber: Subscriber): Schema | undefined {
    return this.#viewOf(subscriber)?.mirror.state;
  }

  /** The caller must record the notice that `joins` this subscriber at once, before the state changes again. */
  add(subscriber: Subscriber): void {
    const { shape, state, random } = this.#data.replica;
    const viewer = this.#personal ? subscriber.playerId : NOBODY;
    let view = this.#views.get(viewer);
    if (!view) {
      const mirror = new Mirror(shape, project(shape, state, viewer) as Struct);
      view = { viewer, mirror, welcomed: new Set(), members: 0, started: false, random };
      this.#views.set(viewer, view);
    }
    view.members++;
    this.#players.set(subscriber.playerId, [...this.of(subscriber.playerId), subscriber]);
  }

  /** Gives false if the subscriber was not there. */
  remove(subscriber: Subscriber): boolean {
    const { playerId } = subscriber;
    if (!this.of(playerId).includes(subscriber)) return false;
    const rest = this.of(playerId).filter((other) => other !== subscriber);
    if (rest.length > 0) this.#players.set(playerId, rest);
    else this.#players.delete(playerId);
    const view = this.#viewOf(subscriber)!;
    view.welcomed.delete(subscriber);
    if (--view.members === 0) this.#views.delete(view.viewer);
    return true;
  }

  /** Notes what must be known of the working state as it is right after the notice. */
  seal(notice: Notice): void {
    const data = this.#data;
    const { replica } = data;
    const hashes = this.#personal
      ? new Map([...this.#views.keys()].map((viewer) => [viewer, replica.hash(viewer)]))
      : undefined;
    notice.mark = { random: replica.random, hash: replica.hash(NOBODY), hashes };
    if (this.presence) notice.named = this.presence.listAfter(notice.changes);
    if (notice.joins) notice.view = this.#viewOf(notice.joins[0]);
    if (typeof data.entity.options.access !== "function" || !notice.changes?.length) return;
    notice.revoked = this.all().filter(
      (subscriber) => !subscriber.cancelled && !hasAccess(data, subscriber.playerId),
    );
    for (const subscriber of notice.revoked) subscriber.cancelled = true;
  }

  publish(notices: readonly Notice[], revision: number, time: number): void {
    for (const notice of notices) {
      // For these, the client must first be brought to the state right before the notice.
      if (notice.joins || notice.revoked?.length || notice.answer?.[2]?.replay) this.#flush(revision, time);
      if (notice.revoked?.length) this.#revoke(notice, revision, time);
      if (notice.origin && notice.answer) {
        notice.origin.inFlight--;
        this.#outgoing(notice.origin).answers.push(notice.answer);
      }
      this.#mark = notice.mark;
      if (notice.named) this.presence?.follow(notice.named);
      if (notice.joins) this.#welcome(notice, revision, time);
      else this.#spread(notice);
    }
    this.#flush(revision, time);
    this.presence?.tell();
    for (const notice of notices) notice.done?.();
  }

  /** Sends a detail that belongs to no notice, such as a new config. */
  announce(detail: FrameDetail, revision: number, time: number): void {
    for (const view of this.#views.values()) {
      for (const subscriber of view.welcomed)
        subscriber.send([time, revision, this.#hashOf(view), null, NONE, NONE, detail]);
    }
  }

  #viewOf({ playerId }: Subscriber): View | undefined {
    return this.#views.get(this.#personal ? playerId : NOBODY);
  }

  #hashOf(view: View): number {
    return this.#mark!.hashes?.get(view.viewer) ?? this.#mark!.hash;
  }

  #outgoing(subscriber: Subscriber): Outgoing {
    if (!subscriber.outgoing) this.#addressed.push(subscriber);
    return (subscriber.outgoing ??= { answers: [] });
  }

  #welcome(notice: Notice, revision: number, time: number): void {
    const [subscriber, detail] = notice.joins!;
    const view = notice.view!;
    view.started = true;
    view.random = notice.mark!.random;
    if (subscriber.closed) return;
    this.presence?.tell();
    view.welcomed.add(subscriber);
    subscriber.send([
      time,
      revision,
      this.#hashOf(view),
      view.random,
      [view.mirror.snapshot()],
      NONE,
      { ...detail(), ...(this.presence && { presence: this.presence.whole }) },
    ]);
  }

  #spread(notice: Notice): void {
    const { changes, events, cause } = notice;
    if (changes?.length) {
      for (const view of this.#views.values()) {
        if (view.started) view.mirror.apply(visibleChanges(this.#data.entity.shape, changes, view.viewer));
      }
    }
    if (cause) this.#markIncluded(cause);
    if (events?.length) this.#raise(events, notice.origin);
  }

  #markIncluded(cause: Cause): void {
    const { client, entityId, seq } = cause;
    const caller = this.of(playerOf(cause)).find((subscriber) => subscriber.client === client);
    if (caller && this.#isWelcomed(caller)) (this.#outgoing(caller).includes ??= []).push([entityId, seq]);
  }

  #raise(events: readonly GameEvent[], origin: Subscriber | undefined): void {
    for (const { to, ...event } of events) {
      for (const subscribers of to === undefined ? this.#players.values() : [this.of(to)]) {
        for (const subscriber of subscribers) {
          if (subscriber !== origin && this.#isWelcomed(subscriber))
            (this.#outgoing(subscriber).events ??= []).push(event);
        }
      }
    }
  }

  #isWelcomed(subscriber: Subscriber): boolean {
    return this.#viewOf(subscriber)!.welcomed.has(subscriber);
  }

  /** A caller who shut itself out gets its answer, and nothing of the change. */
  #revoke({ revoked, origin, answer, cause }: Notice, revision: number, time: number): void {
    if (origin && answer && revoked!.includes(origin)) this.#outgoing(origin).answers.push(answer);
    this.#flush(revision, time);
    const { entity, key } = this.#data;
    const caller = origin?.playerId ?? (cause && playerOf(cause));
    const left = `This player has left ${entity.name} ${quote(key)}.`;
    for (const subscriber of revoked!)
      subscriber.end(forbidden(entity, key), subscriber.playerId === caller ? left : undefined);
  }

  #flush(revision: number, time: number): void {
    for (const view of this.#views.values()) {
      if (!view.started) continue;
      const patches = view.mirror.takePatches();
      const { random } = this.#mark!;
      if (patches.length === 0 && random === view.random) continue;
      const moved = random === view.random ? null : random;
      view.random = random;
      for (const subscriber of view.welcomed) this.#send(subscriber, view, moved, patches, revision, time);
    }
    if (this.#addressed.length === 0) return;
    const addressed = this.#addressed;
    this.#addressed = [];
    for (const subscriber of addressed) {
      if (subscriber.outgoing && !subscriber.closed)
        this.#send(subscriber, this.#viewOf(subscriber)!, null, NONE, revision, time);
      subscriber.outgoing = undefined;
    }
  }

  #send(
    subscriber: Subscriber,
    view: View,
    random: Update[3],
    patches: Update[4],
    revision: number,
    time: number,
  ): void {
    const { answers = NONE, events, includes } = subscriber.outgoing ?? {};
    subscriber.outgoing = undefined;
    const hash = this.#hashOf(view);
    if (!events && !includes) return subscriber.send([time, revision, hash, random, patches, answers]);
    subscriber.send([
      time,
      revision,
      hash,
      random,
      patches,
      answers,
      { ...(events && { events }), ...(includes && { includes }) },
    ]);
  }
}
