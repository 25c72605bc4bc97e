/** Tells subscribers what has been stored: the one way by which state, events and answers leave. */
import type { Schema } from "@colyseus/schema";
import { forbidden, hasAccess } from "../../../shared/define/access.ts";
import { quote } from "../../../shared/errors.ts";
import type { GameEvent } from "../../../shared/execute/types.ts";
import { append, NONE } from "../../../shared/lists.ts";
import type { Answer, FrameDetail, Update } from "../../../shared/protocol.ts";
import { NOBODY } from "../../../shared/state/hidden.ts";
import { isPersonal } from "../../../shared/state/shape.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { PresenceFeed } from "../presence/presence-feed.ts";
import { FORESEEN_IN_A_ROW, planTurn } from "./mirror-turns.ts";
import type { Cause, Feed, Mark, Notice, View } from "./notice.ts";
import { ownFieldsIn, personalLosses, personalWrites } from "./personal-changes.ts";
import { SharedMirror, type Deltas } from "./shared-mirror.ts";
import type { Outgoing, Subscriber } from "./subscriber.ts";

const NO_DELTAS: Deltas = { shared: NONE };

const playerOf = ({ client }: Cause): string => client.split("/")[0]!;

export class Publisher {
  /** Set while an entity that declares `presence` has subscribers. */
  presence: PresenceFeed | undefined;
  readonly #data: EntityData;
  readonly #personal: boolean;
  /** By player. */
  readonly #views = new Map<string, View>();
  #feed: Feed | undefined;
  /** The only subscriber, if that can do without deltas. */
  #loner: Subscriber | undefined;
  /** The subscribers who have something `outgoing`. */
  #addressed: Subscriber[] | undefined;
  #mark: Mark | undefined;

  constructor(data: EntityData) {
    this.#data = data;
    this.#personal = isPersonal(data.entity.shape);
  }

  get isEmpty(): boolean {
    return this.#views.size === 0;
  }

  /** What all subscribers see, for the monitor. Without a mirror it may be ahead of the store by a write. */
  get state(): Schema | undefined {
    const { shape, state } = this.#data.replica;
    return this.#feed && (this.#feed.mirror ?? new SharedMirror(shape, state)).state;
  }

  of(playerId: string): readonly Subscriber[] {
    return this.#views.get(playerId)?.subscribers ?? NONE;
  }

  all(): Subscriber[] {
    const all: Subscriber[] = [];
    for (const { subscribers } of this.#views.values()) all.push(...subscribers);
    return all;
  }

  /** The caller must record the notice that `joins` this subscriber at once, before the state changes again. */
  add(subscriber: Subscriber): void {
    const { playerId } = subscriber;
    const { shape, state, random } = this.#data.replica;
    const feed = (this.#feed ??= {
      mirror: new SharedMirror(shape, state),
      untilDrop: FORESEEN_IN_A_ROW,
      started: false,
      random,
    });
    const view = this.#views.get(playerId);
    if (view) view.subscribers = [...view.subscribers, subscriber];
    else {
      const ownFields = this.#personal ? ownFieldsIn(shape, state, [], new Set([playerId])) : undefined;
      this.#views.set(playerId, { feed, subscribers: [subscriber], ownFields, ownHash: 0 });
    }
    this.#findLoner();
  }

  /** Gives false if the subscriber was not there. */
  remove(subscriber: Subscriber): boolean {
    const { playerId } = subscriber;
    const view = this.#views.get(playerId);
    if (!view?.subscribers.includes(subscriber)) return false;
    view.subscribers = view.subscribers.filter((other) => other !== subscriber);
    if (view.subscribers.length === 0) {
      view.feed.mirror?.removeOverlay(playerId);
      this.#views.delete(playerId);
    }
    if (this.isEmpty) this.#feed = undefined;
    this.#findLoner();
    return true;
  }

  /** Notes what must be known of the working state as it is right after the notice. */
  seal(notice: Notice): void {
    const data = this.#data;
    const { replica } = data;
    const own = this.#personal ? this.#ownHashes(notice) : undefined;
    const turn = this.#feed && planTurn(this.#feed, notice, data, this.#loner);
    notice.mark = { random: replica.random, hash: replica.hash(NOBODY), own, turn };
    if (this.presence) notice.named = this.presence.listAfter(notice.changes);
    if (notice.joins) notice.view = this.#views.get(notice.joins[0].playerId);
    if (typeof data.entity.options.access === "function" && notice.changes?.length) {
      notice.revoked = this.all().filter(
        (subscriber) => !subscriber.cancelled && !hasAccess(data, subscriber.playerId),
      );
      for (const subscriber of notice.revoked) subscriber.cancelled = true;
    }
    // Only a mirror needs them from here on. What waits for the disk is copied by each garbage collection meanwhile.
    if (!turn && !this.#feed?.untilDrop) notice.changes = undefined;
  }

  publish(notices: readonly Notice[], revision: number, time: number): void {
    for (const notice of notices) {
      const turn = notice.mark!.turn?.feed === this.#feed ? notice.mark!.turn : undefined;
      // For these, the client must first be brought to the state right before the notice.
      if (notice.joins || notice.revoked?.length || notice.answer?.[2]?.replay || turn?.rebuilt)
        this.#flush(revision, time);
      if (notice.revoked?.length) this.#revoke(notice, revision, time);
      if (notice.origin && notice.answer) {
        notice.origin.inFlight--;
        this.#answer(notice.origin, notice.answer);
      }
      this.#moveTo(notice.mark!);
      if (notice.named) this.presence?.follow(notice.named);
      this.#spread(notice);
      if (turn?.rebuilt) this.#sendSnapshot(turn.feed, turn.rebuilt, revision, time);
      if (notice.joins) this.#welcome(notice, revision, time);
      if (turn?.drops) {
        this.#flush(revision, time);
        turn.feed.mirror = undefined;
      }
    }
    this.#flush(revision, time);
    this.presence?.tell();
    for (const notice of notices) notice.done?.();
  }

  /** Sends a detail that belongs to no notice, such as a new config. */
  announce(detail: FrameDetail, revision: number, time: number): void {
    for (const view of this.#views.values()) {
      for (const subscriber of view.subscribers)
        if (subscriber.welcomed)
          subscriber.send([time, revision, this.#hashOf(view), null, NONE, NONE, detail]);
    }
  }

  /** Overlays, and telling a subscriber nothing of the change that shuts it out, both need a mirror. */
  #findLoner(): void {
    const mayHaveOne = !this.#personal && typeof this.#data.entity.options.access !== "function";
    const [first, second] = mayHaveOne && this.#views.size === 1 ? this.all() : NONE;
    this.#loner = first?.predicts && !second ? first : undefined;
  }

  #ownHashes({ changes = NONE, joins }: Notice): Mark["own"] {
    const { replica } = this.#data;
    const personal = [...personalWrites(changes, this.#views), ...personalLosses(changes, this.#views)];
    const players = joins ? [joins[0].playerId] : personal.map(({ audience }) => audience);
    return new Map(players.map((playerId) => [playerId, replica.hash(playerId) - replica.hash(NOBODY)]));
  }

  #moveTo(mark: Mark): void {
    this.#mark = mark;
    mark.own?.forEach((ownHash, playerId) => {
      const view = this.#views.get(playerId);
      if (view) view.ownHash = ownHash;
    });
  }

  #hashOf({ ownHash }: View): number {
    return (this.#mark!.hash + ownHash) | 0;
  }

  #outgoing(subscriber: Subscriber): Outgoing {
    if (!subscriber.outgoing) this.#addressed = append(this.#addressed, subscriber);
    return (subscriber.outgoing ??= { answers: undefined });
  }

  #answer(subscriber: Subscriber, answer: Answer): void {
    const outgoing = this.#outgoing(subscriber);
    outgoing.answers = append(outgoing.answers, answer);
  }

  #welcome(notice: Notice, revision: number, time: number): void {
    const [subscriber, detail] = notice.joins!;
    const view = notice.view!;
    const { playerId } = subscriber;
    const { feed } = view;
    feed.started = true;
    feed.random = notice.mark!.random;
    // Even if this subscriber has left, the overlay begins here for the player's others.
    if (view.ownFields && view.subscribers.length > 0) feed.mirror!.addOverlay(playerId, view.ownFields);
    view.ownFields = undefined;
    if (subscriber.closed) return;
    this.presence?.tell();
    subscriber.welcomed = true;
    const snapshot = feed.mirror!.snapshot(playerId);
    const first = { ...detail(), ...(this.presence && { presence: this.presence.whole }) };
    subscriber.send([time, revision, this.#hashOf(view), feed.random, [snapshot], NONE, first]);
  }

  #sendSnapshot(feed: Feed, mirror: SharedMirror, revision: number, time: number): void {
    feed.mirror = mirror;
    feed.random = this.#mark!.random;
    for (const subscriber of this.all().filter(({ welcomed }) => welcomed)) {
      const { playerId } = subscriber;
      this.#outgoing(subscriber).snapshot = true;
      this.#send(
        subscriber,
        this.#views.get(playerId)!,
        feed.random,
        [mirror.snapshot(playerId)],
        revision,
        time,
      );
    }
  }

  #spread(notice: Notice): void {
    const { changes, events, cause } = notice;
    if (changes?.length && this.#feed?.started) this.#feed.mirror?.apply(changes);
    if (cause) this.#markIncluded(cause);
    if (events?.length) this.#raise(events, notice.origin);
  }

  #markIncluded(cause: Cause): void {
    const { client, entityId, seq } = cause;
    const caller = this.of(playerOf(cause)).find((subscriber) => subscriber.client === client);
    if (caller?.welcomed) (this.#outgoing(caller).includes ??= []).push([entityId, seq]);
  }

  #raise(events: readonly GameEvent[], origin: Subscriber | undefined): void {
    for (const { to, ...event } of events) {
      for (const subscriber of to === undefined ? this.all() : this.of(to)) {
        if (subscriber !== origin && subscriber.welcomed)
          (this.#outgoing(subscriber).events ??= []).push(event);
      }
    }
  }

  /** A caller who shut itself out gets its answer, and nothing of the change. */
  #revoke({ revoked, origin, answer, cause }: Notice, revision: number, time: number): void {
    if (origin && answer && revoked!.includes(origin)) this.#answer(origin, answer);
    this.#flush(revision, time);
    const { entity, key } = this.#data;
    const caller = origin?.playerId ?? (cause && playerOf(cause));
    const left = `This player has left ${entity.name} ${quote(key)}.`;
    for (const subscriber of revoked!)
      subscriber.end(forbidden(entity, key), subscriber.playerId === caller ? left : undefined);
  }

  #flush(revision: number, time: number): void {
    if (this.#feed?.started) this.#sendDeltas(this.#feed, revision, time);
    const addressed = this.#addressed;
    if (!addressed) return;
    this.#addressed = undefined;
    for (const subscriber of addressed) {
      if (subscriber.outgoing && !subscriber.closed)
        this.#send(subscriber, this.#views.get(subscriber.playerId)!, null, NONE, revision, time);
      subscriber.outgoing = undefined;
    }
  }

  #sendDeltas(feed: Feed, revision: number, time: number): void {
    const { shared, own } = feed.mirror?.takeDeltas() ?? NO_DELTAS;
    const { random } = this.#mark!;
    const moved = random === feed.random ? null : random;
    feed.random = random;
    // A change to some players' own fields costs the others nothing.
    for (const playerId of shared.length > 0 || moved ? this.#views.keys() : (own?.keys() ?? NONE)) {
      const view = this.#views.get(playerId);
      for (const subscriber of view?.subscribers ?? NONE) {
        if (subscriber.welcomed)
          this.#send(subscriber, view!, moved, own?.get(playerId) ?? shared, revision, time);
      }
    }
  }

  #send(
    subscriber: Subscriber,
    view: View,
    random: Update[3],
    deltas: readonly Uint8Array[],
    revision: number,
    time: number,
  ): void {
    const { answers = NONE, snapshot, events, includes } = subscriber.outgoing ?? {};
    subscriber.outgoing = undefined;
    const hash = this.#hashOf(view);
    const patches = view.feed.mirror ? deltas : null;
    if (!snapshot && !events && !includes)
      return subscriber.send([time, revision, hash, random, patches, answers]);
    subscriber.send([
      time,
      revision,
      hash,
      random,
      patches,
      answers,
      { ...(snapshot && { snapshot }), ...(events && { events }), ...(includes && { includes }) },
    ]);
  }
}
