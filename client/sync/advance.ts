/** Moves an entity's confirmed state forward by one update, whether that has deltas, a snapshot or neither. */
import { MetaroomError } from "../../shared/errors.ts";
import type { Answer, Update } from "../../shared/protocol.ts";
import { visibleChanges } from "../../shared/state/hidden.ts";
import type { Path } from "../../shared/state/tree.ts";
import type { Pending } from "../prediction/pending.ts";
import type { Predictor } from "../prediction/predictor.ts";
import type { Rules } from "../prediction/rules.ts";
import { verifyReplay } from "./desync.ts";
import type { Notifier } from "./notifier.ts";
import type { Subscription } from "./subscription.ts";

export interface AdvanceContext {
  readonly predictor: Predictor;
  readonly rules: Rules;
  readonly notifier: Notifier;
}

/** An update whose answers have left the outbox, and which neither the replica nor the page knows of yet. */
export interface Arrival {
  readonly subscription: Subscription;
  readonly update: Update;
  /** For each answer, its command, if that was in the outbox. */
  readonly answered: readonly (Pending | undefined)[];
  /** The commands on other entities whose changes it holds. */
  readonly included: readonly Pending[];
  /** These settle its calls and raise its events. */
  readonly callbacks: readonly (() => void)[];
}

const EVERYTHING: readonly Path[] = [[]];

export function isDesync([, , detail]: Answer): boolean {
  return Boolean(detail?.writes);
}

/** The predictions that are on the replicas go with the next rebase. */
export function stopPredicting({ rules, notifier }: AdvanceContext): void {
  if (rules.predicting) notifier.later(() => notifier.events.emit("rulesChanged"));
  rules.predicting = false;
}

/** Brings `copy.confirmed` up to the update, and gives the paths that it touched. */
export function decode(subscription: Subscription, [, , , , patches, , detail]: Update): readonly Path[] {
  const { copy } = subscription;
  if (detail?.snapshot) subscription.adoptSnapshot(patches![0]!);
  if (detail?.snapshot || detail?.welcome) return EVERYTHING;
  if (!patches) copy.confirmed = undefined;
  return copy.confirmed?.decode(patches!) ?? [];
}

/** For an update without deltas: each command that it confirms did what the client had predicted when it sent it. */
function advanceAsPredicted(
  { predictor, notifier }: AdvanceContext,
  { subscription, update, answered }: Arrival,
): void {
  const { copy, connection, welcome } = subscription;
  const { entity, replica, observable } = copy;
  const [, , hash, random, , answers] = update;
  const ran = answers.flatMap(([seq, , detail], index) =>
    detail?.error || seq <= welcome!.seq ? [] : [answered[index]],
  );
  for (const pending of ran) {
    const changes = visibleChanges(
      entity.shape,
      pending?.sentPrediction?.effects[0]!.changes ?? [],
      predictor.playerId,
    );
    replica.apply(changes);
    observable.note(changes);
  }
  replica.random = random ?? replica.random;
  // The client has given a command up and no longer has its prediction. A new link brings a snapshot.
  if (ran.length > 0 && replica.hash(predictor.playerId) !== hash) notifier.later(() => connection.restart());
}

/** Within a rebase, while no prediction is on the replica: brings it to the confirmed state, and checks the hash. */
export function advanceReplica(context: AdvanceContext, arrival: Arrival): void {
  const { subscription, update, answered } = arrival;
  const { copy, connection } = subscription;
  const [, , hash, random, , answers, detail] = update;
  const { predictor, rules, notifier } = context;
  const { replica, observable } = copy;
  const { playerId } = predictor;
  const touched = decode(subscription, update);
  const { confirmed } = copy;
  if (!confirmed) return advanceAsPredicted(context, arrival);
  const firstAnswered = answered.find(Boolean);
  const replay = answers[0]?.[2]?.replay;
  const wrongReplay =
    replay && firstAnswered && rules.predicting && verifyReplay(predictor, firstAnswered, replay);
  observable.note(confirmed.pull(replica, touched));
  const hadDesync = answers.some(isDesync);
  if (rules.areUnproven && (wrongReplay || hadDesync)) stopPredicting(context);
  else if (wrongReplay) notifier.report(wrongReplay());
  replica.random = random ?? replica.random;
  // Other rules may have other fields, or hide others, and so have another hash for the same state.
  const fits = (): boolean => !rules.predicting || replica.hash(playerId) === hash;
  if (!hadDesync && touched !== EVERYTHING && fits()) return;
  // The page may have written to the state itself, so nothing of the replica is trusted.
  if (touched !== EVERYTHING) observable.note(confirmed.pull(replica, EVERYTHING));
  replica.recount();
  if (fits()) return;
  // A new link brings a new snapshot. That cannot help if the snapshot itself is what differs.
  if (!detail?.welcome) return notifier.later(() => connection.restart());
  if (rules.areUnproven) return stopPredicting(context);
  notifier.report(
    new MetaroomError("DESYNC", `The state of ${copy.id} arrived with another hash than it has.`),
  );
}
