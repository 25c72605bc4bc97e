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

/** Applies the effects to their replicas, and gives the function that takes them back. */
function applyAll(effects: readonly Effect[]): () => void {
  const randoms = effects.map(({ participant: { replica }, changes, random }) => {
    const before = replica.random;
    replica.apply(changes);
    replica.random = random ?? before;
    return before;
  });
  return () =>
    effects.forEach(({ participant: { replica }, changes }, index) => {
      replica.undo(changes);
      replica.random = randoms[index]!;
    });
}

function checkSize(effect: Effect, bytesBefore: number): void {
  const { entity, replica, deliveries } = effect.participant as EntityData;
  deliveries.check(effect);
  if (replica.bytes <= limits.stateBytes || replica.bytes <= bytesBefore) return;
  throw new MetaroomError(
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
  const hash = (): number => historyHash(execution.participants, playerId, configId);
  // A run that drew on secrets is never compared, or a client could veto it until it liked the outcome.
  const comparable =
    client?.after !== undefined &&
    isPredicted(command) &&
    !execution.usedHidden &&
    (!execution.usedTime || client.time === now) &&
    client.before === hash();
  if (execution.status === "failed") return resultOfFailure(execution, now, comparable ? [] : undefined);
  const { effects } = execution;
  const sizes = effects.map(({ participant }) => (participant as EntityData).replica.bytes);
  const undo = applyAll(effects);
  let plan: IndexPlan | undefined;
  try {
    effects.forEach((effect, index) => checkSize(effect, sizes[index]!));
    checkResult?.(execution.result);
    plan = indexing.plan(effects);
  } catch (error) {
    undo();
    return { status: "failed", now, execution, error: error as MetaroomError };
  }
  if (!comparable || client.after === hash()) {
    const obstacle = plan && indexing.adopt(plan, claiming);
    if (!obstacle) return { status: "confirmed", now, execution, wasPredicted: comparable };
    undo();
    return obstacle === "unclaimed" ? undefined : { status: "rejected", now, execution, error: obstacle };
  }
  undo();
  const error = new MetaroomError(
    "DESYNC",
    `"${command.name}" gave another state here than on the server, so it was undone. ${DESYNC_HINT} Otherwise the state was changed outside a command, or the rules differ.`,
  );
  return { status: "desync", now, execution, error, writes: listWrites(effects, playerId) };
}
