/** What a client does with an update: back to the confirmed state, forward by the delta, pending commands on top. */
import { fromErrorData } from "../../shared/errors.ts";
import type { Answer, FrameDetail, Update, Welcome } from "../../shared/protocol.ts";
import type { EntityCopy } from "../prediction/entity-copy.ts";
import type { Part, Pending } from "../prediction/pending.ts";
import { forgotten, unanswered } from "../prediction/unanswered.ts";
import {
  advanceReplica,
  decode,
  isDesync,
  stopPredicting,
  type AdvanceContext,
  type Arrival,
} from "./advance.ts";
import { isWorthRebasing, type Backlog } from "./backlog.ts";
import { explainDesync, reportDesync } from "./desync.ts";
import type { Notifier } from "./notifier.ts";
import { confirmCommand, failCommand } from "./settle.ts";
import type { Subscription } from "./subscription.ts";

interface ReconcileContext extends AdvanceContext {
  readonly backlog: Backlog<Arrival>;
}

/** Whether the confirmed state of the part's entity does not hold the command yet. */
type IsAhead = (pending: Pending, part: Part) => boolean;

/** Within a batch: applies one of the subscription's updates, or leaves it in the backlog. */
export function reconcile(context: ReconcileContext, subscription: Subscription, update: Update): void {
  const { predictor, backlog } = context;
  const { copy } = subscription;
  const [, , hash, , , answers, detail] = update;
  const startsOver = detail?.welcome ?? detail?.config;
  if (startsOver) catchUp(context);
  const arrival = receive(context, subscription, update);
  if (startsOver) return rebase(context, [arrival], predictor.pending);

  const affected = predictor.affectedBy(copy);
  const isLinked = affected === predictor.pending;
  if (!backlog.items.some((earlier) => isLinked || earlier.subscription === subscription)) {
    const needsRebase = detail?.snapshot || answers[0]?.[2]?.replay || answers.some(isDesync);
    if (!needsRebase && dropConfirmedParts(affected, copy, hash, isAheadOf([arrival]))) {
      decode(subscription, update);
      predictor.prune();
      return finish(context, arrival);
    }
    if (isWorthRebasing(affected, answers.length)) return rebase(context, [arrival], affected);
  }
  if (backlog.add(arrival, answers.length, predictor.pending)) catchUp(context);
}

/** Within a batch: applies all the updates in the backlog, in one rebase. */
export function catchUp(context: ReconcileContext): void {
  const arrivals = context.backlog.take();
  if (arrivals.length > 0) rebase(context, arrivals, context.predictor.pending);
}

/** Does what must not wait for a rebase. An answer makes room for the next command to be sent. */
function receive(context: ReconcileContext, subscription: Subscription, update: Update): Arrival {
  const { predictor, notifier } = context;
  const { copy } = subscription;
  const [, revision, , , patches, answers, detail] = update;
  const start = notifier.queueLength;
  if (detail) adoptRules(context, detail);
  copy.revision = revision;
  if (detail?.welcome) rejoin(notifier, subscription, detail.welcome, patches![0]!);
  const answered = answers.map((answer) => settle(context, subscription, answer));
  const included =
    detail?.includes?.flatMap(([id, seq]) =>
      predictor.pending.filter((pending) => pending.seq === seq && pending.copy.id === id),
    ) ?? [];
  for (const pending of included) pending.markRan();
  for (const event of detail?.events ?? []) notifier.raise(copy, event);
  if (detail) adoptPresence(notifier, subscription, detail);
  return { subscription, update, answered, included, callbacks: notifier.takeFrom(start) };
}

function rebase(context: ReconcileContext, arrivals: readonly Arrival[], affected: readonly Pending[]): void {
  const advance = (): void => {
    for (const arrival of arrivals) {
      advanceReplica(context, arrival);
      finish(context, arrival);
    }
  };
  context.predictor.rebase(advance, isAheadOf(arrivals), affected);
}

function finish({ notifier }: ReconcileContext, { subscription, update, callbacks }: Arrival): void {
  subscription.copy.hash = update[2];
  for (const callback of callbacks) notifier.later(callback);
  const welcome = update[6]?.welcome;
  if (welcome) subscription.resolveReady();
  // A new hello tells the server that the numbers of the commands that it has forgotten are used up.
  if (welcome?.forgotten) notifier.later(() => subscription.connection.restart());
}

/** A welcome is never in the backlog, so it can only be the one arrival. */
function isAheadOf(arrivals: readonly Arrival[]): IsAhead {
  const { subscription, update } = arrivals[0]!;
  let held: Set<Part> | undefined;
  for (const { subscription, included } of arrivals)
    for (const { parts } of included)
      for (const part of parts) if (part.copy === subscription.copy) (held ??= new Set()).add(part);
  return (pending, part) =>
    part.copy === pending.copy
      ? !pending.isAnswered && !(part.copy === subscription.copy && isInSnapshot(pending, update[6]?.welcome))
      : !held?.has(part) && !pending.isConfirmedOn(part.copy);
}

function isInSnapshot({ seq }: Pending, welcome: Welcome | undefined): boolean {
  return seq !== undefined && seq <= (welcome?.seq ?? 0);
}

/** Takes on the config and build that the server runs. */
function adoptRules(context: ReconcileContext, { config, welcome }: FrameDetail): void {
  const { rules, notifier } = context;
  if (config && rules.adoptConfig(config)) notifier.later(() => notifier.events.emit("config", rules.config));
  if (welcome && rules.differFrom(welcome)) stopPredicting(context);
}

function adoptPresence(
  notifier: Notifier,
  subscription: Subscription,
  { presence, welcome }: FrameDetail,
): void {
  if (!presence && !welcome) return;
  const before = subscription.online;
  const [came = [], went = []] = presence ?? [];
  const online = new Set([...(welcome ? [] : before), ...came]);
  for (const playerId of went) online.delete(playerId);
  if (online.size === before.size && came.every((playerId) => before.has(playerId))) return;
  subscription.online = online;
  notifier.later(() => subscription.events.emit("presence", online));
}

/** Starts the confirmed state and the outbox over, on a link's first update. */
function rejoin(
  notifier: Notifier,
  subscription: Subscription,
  welcome: Welcome,
  snapshot: Uint8Array,
): void {
  const { outbox } = subscription;
  subscription.adoptSnapshot(snapshot, welcome);
  for (const pending of outbox.rejoin(welcome))
    failCommand(notifier, pending, unanswered(pending.command.name, "sent", forgotten()));
  for (const pending of outbox.queue) if (isInSnapshot(pending, welcome)) pending.markRan();
}

/** Gives an answer to its command, and returns that command if it was in the outbox. */
function settle(
  { predictor, notifier }: ReconcileContext,
  { outbox, connection }: Subscription,
  answer: Answer,
): Pending | undefined {
  const [seq, , detail] = answer;
  const pending = outbox.take(seq);
  if (!pending) return undefined;
  const own = detail?.writes && reportDesync(connection, predictor.playerId, pending);
  if (!detail?.error) confirmCommand(notifier, pending, answer);
  else
    failCommand(notifier, pending, own ? explainDesync(pending, own, detail) : fromErrorData(detail.error));
  return pending;
}

/**
 * The usual case: the update confirms exactly what was predicted, so the replica stays as it is.
 * In any other case it returns false and has changed nothing.
 */
function dropConfirmedParts(
  all: readonly Pending[],
  copy: EntityCopy,
  hash: number,
  isAhead: IsAhead,
): boolean {
  let expected = copy.hash;
  let passedOne = false;
  const confirmed: Pending[] = [];
  for (const pending of all) {
    for (const part of pending.parts) {
      if (isAhead(pending, part)) {
        passedOne ||= part.copy === copy;
      } else {
        if (part.copy !== copy || passedOne) return false;
        expected = part.hash[1];
        confirmed.push(pending);
      }
    }
  }
  if (expected !== hash) return false;
  for (const pending of confirmed) pending.parts = pending.parts.filter((part) => part.copy !== copy);
  return true;
}
