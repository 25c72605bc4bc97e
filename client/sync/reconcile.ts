/** What a client does with an update: back to the confirmed state, forward by the delta, pending commands on top. */
import { fromErrorData, MetaroomError } from "../../shared/errors.ts";
import type { GameEvent } from "../../shared/execute/types.ts";
import type { Answer, Update, Welcome } from "../../shared/protocol.ts";
import type { Path } from "../../shared/state/tree.ts";
import { unpack } from "../../shared/value.ts";
import type { Channel } from "./subscription.ts";
import { ConfirmedState } from "../prediction/confirmed-state.ts";
import type { Core } from "../core.ts";
import { explainDesync, verifyReplay } from "./desync.ts";
import { outcomeUnknown } from "../prediction/outbox.ts";
import type { Part, Pending } from "../prediction/pending.ts";

const EVERYTHING: readonly Path[] = [[]];

export function reconcile(core: Core, channel: Channel, update: Update): void {
  const [, revision, hash, random, patches, answers, detail] = update;
  const { predictor, playerId } = core;
  const rulesChanged = detail !== undefined && core.adopt(detail);
  channel.revision = revision;
  if (detail?.welcome) rejoin(core, channel, detail.welcome, patches[0]!);
  const touched = detail?.welcome ? EVERYTHING : channel.confirmed!.decode(patches);
  const answered = answers.flatMap((answer) => settle(core, channel, answer) ?? []);
  const included = (detail?.includes ?? []).flatMap(([id, seq]) =>
    predictor.pending.filter((p) => p.channel.id === id && p.seq === seq),
  );
  for (const pending of included) pending.landed = true;
  for (const event of detail?.events ?? []) core.raise(channel, event);

  /** Whether the confirmed state of the part's entity does not hold the command yet. */
  const isAhead = (pending: Pending, part: Part): boolean => {
    if (part.channel === pending.channel)
      return !pending.answered && !(part.channel === channel && isInSnapshot(pending));
    if (part.channel === channel && included.includes(pending)) return false;
    return !pending.answered || part.channel.revision < (pending.revisions?.[part.channel.id] ?? 0);
  };
  const isInSnapshot = ({ seq }: Pending): boolean => seq !== undefined && seq <= (detail?.welcome?.seq ?? 0);

  const replay = answers[0]?.[2]?.replay;
  const isSuspect = answers.some((answer) => answer[2]?.writes);
  if (
    !detail?.welcome &&
    !rulesChanged &&
    !replay &&
    !isSuspect &&
    dropConfirmedParts(predictor.pending, channel, hash, isAhead)
  ) {
    channel.hash = hash;
    return predictor.prune();
  }
  predictor.rebase(() => {
    const { replica, observable, confirmed } = channel;
    const wrongReplay = replay && answered[0] && core.predicting && verifyReplay(core, answered[0], replay);
    observable.note(confirmed!.pull(replica, touched));
    if (wrongReplay) core.report(wrongReplay());
    replica.random = random ?? replica.random;
    channel.hash = hash;
    if (!isSuspect && !detail?.welcome && replica.hash(playerId) === hash) return;
    // The page may have written to the state itself, so nothing of the replica is trusted.
    if (touched !== EVERYTHING) observable.note(confirmed!.pull(replica, EVERYTHING));
    replica.recount();
    if (replica.hash(playerId) === hash) return;
    if (detail?.welcome)
      core.report(
        new MetaroomError("DESYNC", `The state of ${channel.id} arrived with another hash than it has.`),
      );
    else core.later(() => channel.connection.restart());
  }, isAhead);
}

/**
 * The usual case: the update confirms exactly what was predicted, so the replica stays as it is.
 * Gives false, with nothing changed, in any other.
 */
function dropConfirmedParts(
  all: readonly Pending[],
  channel: Channel,
  hash: number,
  isAhead: (pending: Pending, part: Part) => boolean,
): boolean {
  let expected = channel.hash;
  let passedOne = false;
  const confirmed: Pending[] = [];
  for (const pending of all) {
    for (const part of pending.parts) {
      if (isAhead(pending, part)) {
        passedOne ||= part.channel === channel;
      } else {
        if (part.channel !== channel || passedOne) return false;
        expected = part.hash[1];
        confirmed.push(pending);
      }
    }
  }
  if (expected !== hash) return false;
  for (const pending of confirmed) pending.parts = pending.parts.filter((part) => part.channel !== channel);
  return true;
}

function rejoin(core: Core, channel: Channel, welcome: Welcome, snapshot: Uint8Array): void {
  channel.confirmed = new ConfirmedState(channel.entity.shape, snapshot);
  for (const pending of channel.outbox.rejoin(welcome)) {
    core.fail(pending, outcomeUnknown(pending.command.name));
  }
  for (const pending of channel.outbox.queue)
    pending.landed ||= pending.seq !== undefined && pending.seq <= welcome.seq;
}

function settle(core: Core, channel: Channel, [seq, [result], detail]: Answer): Pending | undefined {
  const pending = channel.outbox.take(seq);
  if (!pending) return undefined;
  if (detail?.error) {
    core.fail(pending, detail.writes ? explainDesync(core, pending, detail) : fromErrorData(detail.error));
    return pending;
  }
  pending.landed = pending.answered = true;
  pending.revisions = detail?.revisions;
  for (const event of detail?.events ?? []) raiseOnce(core, pending, event);
  core.later(() => pending.call.resolve(unpack(result)));
  return pending;
}

function raiseOnce(core: Core, pending: Pending, event: GameEvent): void {
  // By name alone: a rebase may have changed the payload, and it is still the same event.
  const index = pending.raised.indexOf(event.name);
  if (index < 0) core.raise(pending.channel, event);
  else pending.raised.splice(index, 1);
}
