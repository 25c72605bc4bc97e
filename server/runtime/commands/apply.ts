/** Puts a finished execution onto the working state, unless it goes over a limit or the client's prediction was wrong. */
import { isPredicted, type Command } from "../../../shared/define/command.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { Effect } from "../../../shared/execute/types.ts";
import { limits } from "../../../shared/limits.ts";
import { historyHash } from "../../../shared/protocol.ts";
import { DESYNC_HINT, listWrites } from "../../../shared/writes.ts";
import type { EntityData } from "../entity/entity-data.ts";
import type { Claiming, Indexing, IndexPlan } from "./indexing.ts";
import {
  resultOfFailure,
  type CommandRequest,
  type CommandResult,
  type FinishedExecution,
} from "./request.ts";

/** Applies the effects to their replicas. Gives the first entity that this has made too large. */
function applyAll(effects: readonly Effect[]): EntityData | undefined {
  let overgrown: EntityData | undefined;
  for (const { participant, changes, random, randomBefore } of effects) {
    const { replica } = participant as EntityData;
    const allowed = Math.max(replica.bytes, limits.stateBytes);
    replica.apply(changes);
    replica.random = random ?? randomBefore;
    if (replica.bytes > allowed) overgrown ??= participant as EntityData;
  }
  return overgrown;
}

function undoAll(effects: readonly Effect[]): void {
  for (const { participant, changes, randomBefore } of effects) {
    participant.replica.undo(changes);
    participant.replica.random = randomBefore;
  }
}

function tooLarge({ entity }: EntityData): MetaroomError {
  return new MetaroomError(
    "LIMIT_EXCEEDED",
    `${entity.title} would grow past ${limits.stateBytes} bytes. Split it into several entities.`,
  );
}

export interface Circumstances {
  readonly now: number;
  readonly configId: number;
  readonly indexing: Indexing;
  readonly claiming: Claiming;
}

/**
 * On success the changes are on the replicas and in the indexes, and the caller must adopt each effect. There is
 * no result if the command must first claim the unique values in `claiming.unclaimed`.
 */
export function applyExecution(
  command: Command,
  { client, playerId, checkResult }: Pick<CommandRequest, "client" | "playerId" | "checkResult">,
  execution: FinishedExecution,
  { now, configId, indexing, claiming }: Circumstances,
): Exclude<CommandResult, { status: "refused" }> | undefined {
  const { participants } = execution;
  // A run that drew on secrets is never compared, or a client could veto it until it liked the outcome.
  const comparable =
    client?.after !== undefined &&
    isPredicted(command) &&
    !execution.usedHidden &&
    (!execution.usedTime || client.time === now) &&
    client.before === historyHash(participants, playerId, configId);
  if (execution.status === "failed") return resultOfFailure(execution, now, comparable ? [] : undefined);
  const { effects } = execution;
  const overgrown = applyAll(effects);
  let plan: IndexPlan | undefined;
  try {
    for (const effect of effects) (effect.participant as EntityData).deliveries.check(effect);
    if (overgrown) throw tooLarge(overgrown);
    checkResult?.(execution.result);
    plan = indexing.plan(effects);
  } catch (error) {
    undoAll(effects);
    return { status: "failed", now, execution, error: error as MetaroomError };
  }
  if (!comparable || client.after === historyHash(participants, playerId, configId)) {
    const obstacle = plan && indexing.adopt(plan, claiming);
    if (!obstacle) return { status: "confirmed", now, execution, wasPredicted: comparable };
    undoAll(effects);
    return obstacle === "unclaimed" ? undefined : { status: "rejected", now, execution, error: obstacle };
  }
  undoAll(effects);
  const error = new MetaroomError(
    "DESYNC",
    `"${command.name}" gave another state here than on the server, so it was undone. ${DESYNC_HINT} Otherwise the state was changed outside a command, or the rules differ.`,
  );
  return { status: "desync", now, execution, error, writes: listWrites(effects, playerId) };
}
